// Reads the public API from the built declarations, as a user's compiler sees it.
// Option types are derived from zod schemas, so only the type checker can list their members.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const toPath = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const FLAGS = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;

/** A language service for a user's program, `code`, that imports "earmark". */
export function openProgram(code) {
  const file = toPath("test/api/program.mts");
  const read = (path) => (path === file ? code : ts.sys.readFile(path));
  const service = ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => true,
    getScriptFileNames: () => [file],
    getScriptVersion: () => "1",
    getScriptSnapshot: (path) => ts.ScriptSnapshot.fromString(read(path) ?? ""),
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    getCompilationSettings: () => ({
      strict: true,
      target: ts.ScriptTarget.ES2023,
      lib: ["lib.es2023.d.ts"],
      module: ts.ModuleKind.NodeNext,
      types: ["node"],
      stableTypeOrdering: true,
    }),
  });
  return { service, file };
}

const listExports = (text) =>
  [...text.matchAll(/\{([^}]*)\}/g)]
    .flatMap(([, names]) => names.split(",").flatMap((each) => /(\w+)\s*$/.exec(each)?.[1] ?? []))
    .filter((name) => name !== "default");

/** The names that src/index.ts exports, under the comments that head its groups, and then the server's. */
function listGroups() {
  const [main, server] = ["index", "server/index"].map((name) =>
    readFileSync(toPath(`src/${name}.ts`), "utf8"),
  );
  return [...main.split(/\n\n(?=\/\/ )/).slice(1), `// Server\n${server}`].map((text) => ({
    title: /^\/\/ (.*)/.exec(text)[1],
    names: listExports(text),
  }));
}

const isOurs = (symbol) => symbol?.declarations?.[0]?.getSourceFile().fileName.startsWith(toPath("dist/"));
const byName = (a, b) => (a.name < b.name ? -1 : 1);

/**
 * Groups of entries: each export, then the types that it refers to.
 * An entry has its `name` and `docs`, and `signatures`, `members` or a `type`.
 * `clashes` lists the names that stand for more than one type.
 */
export function readSurface(service) {
  const program = service.getProgram();
  const checker = program.getTypeChecker();
  const exported = ["dist/index.d.ts", "dist/server/index.d.ts"].flatMap((entry) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(toPath(entry)))),
  );
  const symbols = new Map(exported.map((symbol) => [symbol.name, checker.getAliasedSymbol(symbol)]));
  const clashes = new Set();
  let referred = [];

  function noteReferences(type, seen = new Set()) {
    if (seen.has(type)) return;
    const isRoot = seen.size === 0;
    seen.add(type);
    const symbol = [type.aliasSymbol, type.symbol].find(
      (each) => isOurs(each) && each.flags & (ts.SymbolFlags.Interface | ts.SymbolFlags.TypeAlias),
    );
    if (symbol && (symbols.get(symbol.name) ?? symbol) !== symbol) clashes.add(symbol.name);
    if (symbol && !symbols.has(symbol.name)) {
      symbols.set(symbol.name, symbol);
      referred.push(symbol.name);
    }
    const parts = [...(type.aliasTypeArguments ?? [])];
    if (type.objectFlags & ts.ObjectFlags.Reference) parts.push(...checker.getTypeArguments(type));
    if (!symbol || (isRoot && symbols.get(symbol.name) === symbol && type.isUnion())) {
      parts.push(...((type.origin ?? type).types ?? []));
      if (type.objectFlags & ts.ObjectFlags.Anonymous) {
        parts.push(...type.getProperties().map((each) => checker.getTypeOfSymbol(each)));
      }
    }
    for (const part of parts) noteReferences(part, seen);
  }

  function formatType(type, flags = 0) {
    noteReferences(type);
    return checker.typeToString(type, undefined, FLAGS | flags);
  }

  const readDocs = (owner) => ({
    text: ts.displayPartsToString(owner.getDocumentationComment(checker)),
    tags: owner
      .getJsDocTags(checker)
      .map(({ name, text }) => ({ name, text: ts.displayPartsToString(text) })),
  });

  function readSignatures(type) {
    return type.getCallSignatures().map((signature) => {
      for (const parameter of signature.parameters) noteReferences(checker.getTypeOfSymbol(parameter));
      noteReferences(signature.getReturnType());
      return { text: checker.signatureToString(signature, undefined, FLAGS), docs: readDocs(signature) };
    });
  }

  function readMember(symbol) {
    const type = checker.getTypeOfSymbol(symbol);
    const { name, flags } = symbol;
    const docs = readDocs(symbol);
    if (flags & ts.SymbolFlags.Method) return { name, docs, signatures: readSignatures(type) };
    const isOptional = !!(flags & ts.SymbolFlags.Optional);
    const text = formatType(type);
    return { name, docs, isOptional, type: isOptional ? text.replace(/ \| undefined$/, "") : text };
  }

  function readEntry(name) {
    const symbol = symbols.get(name);
    const entry = { name, docs: readDocs(symbol), isExported: exported.some((each) => each.name === name) };
    if (!(symbol.flags & ts.SymbolFlags.Type)) {
      const type = checker.getTypeOfSymbol(symbol);
      const signatures = readSignatures(type);
      return signatures.length > 0 ? { ...entry, signatures } : { ...entry, type: formatType(type) };
    }
    const type = checker.getDeclaredTypeOfSymbol(symbol);
    const members = type.isUnion()
      ? []
      : type
          .getProperties()
          .filter(isOurs)
          .filter(isPublic)
          .filter((each) => !(name.endsWith("Error") && each.name === "name"));
    if (members.length > 0 || symbol.flags & ts.SymbolFlags.Class) {
      return { ...entry, members: members.sort(byName).map(readMember) };
    }
    return { ...entry, type: formatType(type, ts.TypeFormatFlags.InTypeAlias) };
  }

  const groups = listGroups().map(({ title, names }) => {
    referred = [...names];
    const entries = [];
    for (const name of referred) entries.push(readEntry(name));
    return { title, entries };
  });
  return { groups, clashes: [...clashes] };
}

const isPublic = ({ name, declarations: [node] }) =>
  !/^(#|__)/.test(name) &&
  !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier);

/** A line for each signature, member and alias, with no documentation. */
export function formatSnapshot(groups) {
  const formatEntry = ({ name, signatures, members, isOptional, type }) =>
    signatures?.map(({ text }) => name + text) ??
    (members
      ? [name, ...members.flatMap(formatEntry).map((line) => `  ${line}`)]
      : [`${name}${isOptional ? "?" : ""}: ${type}`]);
  const entries = groups.flatMap((group) => group.entries).sort(byName);
  return `${entries.flatMap(formatEntry).join("\n")}\n`;
}
