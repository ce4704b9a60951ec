// Writes the public API as the Markdown pages of docs/reference/.

const NOTICE = "<!-- Generated from the types by `npm run snapshots`. Edit the source, not this page. -->";
/** A type that shares at least this many members with an earlier one refers to that one. */
const MIN_SHARED = 4;

const toFileName = (title) => `${title.toLowerCase().replace(/\W+/g, "-")}.md`;
const joinBlocks = (blocks) => blocks.flat(Infinity).filter(Boolean).join("\n\n");
/** What is optional may be undefined, which goes without saying. */
const tidy = (type) => type.replace(/(\?: (?:[^?;]*?)) \| undefined(?=[;,)])/g, "$1");
const toCode = (text) => `\`\`\`ts\n${tidy(text)}\n\`\`\``;
const identify = ({ name, type, docs }) => [name, type, docs.text].join();

/** Pages of Markdown, by file name. */
export function formatReference(groups) {
  const pages = new Map(
    groups.flatMap(({ title, entries }) => entries.map(({ name }) => [name, toFileName(title)])),
  );
  const link = (name) =>
    pages.has(name) ? `[\`${name}\`](${pages.get(name)}#${name.toLowerCase()})` : `\`${name}\``;
  const linkProse = (text) =>
    text.replace(/\{@link ([\w.]+) ?\}|^\{(\w+Error)\}/g, (_, name, error) => link(name ?? error));
  const linkTypes = (text) =>
    [...new Set(text.match(/\b[A-Z]\w+/g))].filter((name) => pages.has(name)).map(link);
  const seeTypes = (text) => linkTypes(text).length > 0 && `See ${linkTypes(text).join(", ")}.`;

  function formatDocs({ text, tags }) {
    const points = tags.flatMap(({ name, text: body }) => {
      if (name === "example") return [];
      const [lead, rest] = name === "param" ? /^(\S+)[\s-]*(.*)/s.exec(body).slice(1) : [undefined, body];
      const label = lead ? `\`${lead}\`:` : `${name[0].toUpperCase()}${name.slice(1)}:`;
      return `- ${label} ${linkProse(rest).replaceAll("\n", " ")}`;
    });
    const examples = tags.filter(({ name }) => name === "example").map((tag) => toCode(tag.text));
    return [linkProse(text), points.join("\n"), examples];
  }

  const formatSignatures = (name, signatures) => [
    signatures.map(({ text, docs }) => [toCode(name + text), formatDocs(docs)]),
    seeTypes(signatures.map(({ text }) => text).join()),
  ];

  function formatRow({ name, isOptional, type, docs }) {
    const deprecation = docs.tags.find((tag) => tag.name === "deprecated");
    const meaning = [linkProse(docs.text), deprecation && `Deprecated. ${linkProse(deprecation.text)}`];
    const cells = [
      `\`${name}${isOptional ? "?" : ""}\``,
      pages.has(type) ? link(type) : `\`${tidy(type)}\``,
      [...meaning, !pages.has(type) && seeTypes(type)].filter(Boolean).join(" "),
    ];
    return `| ${cells.map((cell) => cell.replaceAll("|", "\\|").replaceAll("\n", " ")).join(" | ")} |`;
  }

  const earlier = [];

  /** Sets aside the fields that earlier option types list already. */
  function splitShared(fields) {
    const overlaps = earlier.map(({ name, fields: theirs }) => {
      const isShared = (field) => fields.some((own) => identify(own) === identify(field));
      return { name, shared: theirs.filter(isShared), others: theirs.filter((field) => !isShared(field)) };
    });
    const [best] = overlaps
      .filter(({ shared, others }) => shared.length >= MIN_SHARED && 3 * others.length <= shared.length)
      .sort((a, b) => b.shared.length - a.shared.length || a.others.length - b.others.length);
    if (!best) return { sentences: [], rest: fields };
    const except = best.others.map(({ name }) => `\`${name}\``).join(", ");
    const { sentences, rest } = splitShared(
      fields.filter((own) => !best.shared.some(({ name }) => name === own.name)),
    );
    return {
      sentences: [`It has the options of ${link(best.name)}${except && `, except ${except}`}.`, ...sentences],
      rest,
    };
  }

  function formatMembers(name, members) {
    const fields = members.filter(({ type }) => type);
    const isOptions = /(Options|^Control)$/.test(name);
    const { sentences, rest } = isOptions ? splitShared(fields) : { sentences: [], rest: fields };
    if (isOptions) earlier.push({ name, fields });
    const methods = members.filter(({ signatures }) => signatures);
    return [
      sentences.join(" "),
      rest.length > 0 &&
        ["| Name | Type | Meaning |", "| --- | --- | --- |", ...rest.map(formatRow)].join("\n"),
      methods.map((method) => [
        `### ${name}.${method.name}`,
        formatSignatures(method.name, method.signatures),
      ]),
    ];
  }

  const formatEntry = ({ name, docs, signatures, members, type }) => [
    `## ${name}`,
    signatures ? formatSignatures(name, signatures) : formatDocs(docs),
    members && formatMembers(name, members),
    type && [toCode(`${name}: ${type}`), seeTypes(type)],
  ];

  const rank = ({ signatures, isExported }) => (signatures ? 0 : isExported ? 1 : 2);
  const files = groups.map(({ title, entries }) => [
    toFileName(title),
    [NOTICE, `# ${title}`, entries.toSorted((a, b) => rank(a) - rank(b)).map(formatEntry)],
  ]);
  const contents = groups.map(({ title, entries }) => [
    `## [${title}](${toFileName(title)})`,
    entries
      .filter(({ isExported }) => isExported)
      .sort((a, b) => rank(a) - rank(b))
      .map(({ name }) => link(name))
      .join(", "),
  ]);
  const introduction =
    'Everything that `import … from "earmark"` gives, and last the server, from `"earmark/server"`. Most options are also flags: `maxDepth` is `--max-depth`. ' +
    "The [library guide](../library.md) shows how the parts fit together.";
  files.push(["README.md", [NOTICE, "# API reference", introduction, contents]]);
  return new Map(files.map(([name, blocks]) => [name, `${joinBlocks(blocks)}\n`]));
}
