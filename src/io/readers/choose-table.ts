// A folder or zip holds the parts of one table, or several tables of which a reader needs one.
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { pluralize, formatList } from "../../core/text.js";
import type { Table } from "../formats/table.js";
import type { Part } from "../bytes/part.js";
import { normalizeName, columnNames } from "../columns/names.js";
import { NotATableError, openParts } from "../formats/detect.js";
import type { TableInput } from "../formats/input.js";
import { detectTableKind, type TableKind } from "./table-kind.js";

interface TableCandidate {
  parts: Part[];
  table: Table;
}

/** Opening more kinds of file than this to find one table means that the folder is the wrong one. */
const MAX_CANDIDATES = 200;

/** What the parts of one table share: part-00003-1f0c.csv and 2018/11-05.json lose their numbers. */
function maskPartNumbers({ name }: Part): string {
  return name
    .replace(/(^|[\\/])(part[-_]?\d[^\\/]*|[a-z]{1,3}(\.\w+)?)$/, "$1part")
    .replace(/\.gz$/, "")
    .replace(/=[^\\/]*/g, "")
    .replace(/\d[\d_-]*/g, "0");
}

function groupBy<Each>(all: Each[], getKey: (each: Each) => string): Each[][] {
  const groups = new Map<string, Each[]>();
  for (const each of all) {
    const key = getKey(each);
    if (!groups.get(key)?.push(each)) groups.set(key, [each]);
  }
  return [...groups.values()];
}

/** Files with the same header are one table whatever they are called, unless they are its halves for testing. */
function tableSignature({ parts, table }: TableCandidate, root: string): string {
  const split = /train|test|valid|small|sample|copy/i.exec(parts[0].name.slice(root.length))?.[0] ?? "";
  return table.isNamed ? split + table.names.map(normalizeName).join() : maskPartNumbers(parts[0]);
}

async function openCandidates(
  groups: Part[][],
  input: TableInput,
  control: Control,
): Promise<TableCandidate[]> {
  const found: TableCandidate[] = [];
  for (const parts of groups) {
    const table = await openParts({ ...input, parts }, control).catch((error: unknown) => {
      if (!(error instanceof NotATableError)) throw error;
    });
    if (table) found.push({ parts, table });
  }
  return groupBy(found, (each) => tableSignature(each, input.source)).map((same) => ({
    table: same[0].table,
    parts: same.flatMap(({ parts }) => parts),
  }));
}

function pickCandidates(candidates: TableCandidate[], kind: TableKind | undefined): TableCandidate[] {
  const narrow = (all: TableCandidate[], fits: (table: Table) => boolean): TableCandidate[] => {
    const fitting = all.filter(({ table }) => fits(table));
    return fitting.length > 0 ? fitting : all;
  };
  const hasValues = ({ names }: Table): boolean =>
    names.some((name) => columnNames.value.includes(normalizeName(name)));
  const ofKind = narrow(candidates, (table) => kind !== undefined && detectTableKind(table) === kind);
  return kind === "plays" && ofKind.every(({ table }) => table.isNamed) ? narrow(ofKind, hasValues) : ofKind;
}

/** The one table among the parts of `input` that holds `kind`; undefined if there are only blank files. */
export async function chooseTable(
  input: TableInput,
  kind: TableKind | undefined,
  control: Control,
): Promise<Table | undefined> {
  const { source, parts } = input;
  const groups = groupBy(parts, maskPartNumbers);
  if (groups.length <= 1) return openParts(input, control);
  const listNames = (some: Part[][]): string =>
    formatList(
      some.map(([{ name }]) => name),
      "and",
      8,
    );
  const chosen =
    groups.length > MAX_CANDIDATES ? [] : pickCandidates(await openCandidates(groups, input, control), kind);
  if (chosen.length !== 1) {
    const some = chosen.length > 0 ? chosen.map((each) => each.parts) : groups;
    throw new InputError(
      `${source} holds more than one kind of file: ${listNames(some)}. Name the one to read, or its folder.`,
    );
  }
  const used = new Set(chosen[0].parts);
  const unused = groups.filter(([first]) => !used.has(first));
  if (unused.length > 0) {
    control.onNotice?.(
      `Passed over ${pluralize(parts.length - used.size, "other file")} in ${source}: ${listNames(unused)}.`,
    );
  }
  const own = parts.filter((part) => used.has(part));
  return openParts({ ...input, source: own.length === 1 ? own[0].name : source, parts: own }, control);
}
