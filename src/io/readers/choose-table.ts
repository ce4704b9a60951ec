// A folder, archive, workbook or database holds the parts of one table, or several tables of which a reader needs one.
import { extname } from "node:path";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { pluralize, formatList } from "../../core/text.js";
import { NotATableError, type Table, type TableKind } from "../formats/table.js";
import { DamagedFileError, type Part } from "../bytes/part.js";
import { normalizeName, columnNames, type Role } from "../columns/names.js";
import { ColumnPicker } from "../columns/profile.js";
import { openParts } from "../formats/detect.js";
import type { TableInput } from "../formats/input.js";
import { detectTableKind } from "./table-kind.js";
import { isTrackFile } from "../sources/msd/hdf5.js";

interface TableCandidate {
  parts: Part[];
  table: Table;
}

/** Opening more kinds of file than this to find one table means that the folder is the wrong one. */
const MAX_CANDIDATES = 200;

/** What the parts of one table share: part-00003-1f0c.csv and 2018/11-05.json lose their numbers. */
function maskPartNumbers({ name, renderedFrom }: Part): string {
  if (renderedFrom) return name;
  if (isTrackFile(name)) return "TR.h5";
  // Partitions name their files at random.
  if (/=[^\\/]*[\\/][^\\/]*\.parquet$/.test(name)) return name.replace(/=[^\\/]*|[^\\/]*$/g, "");
  return name
    .replace(/(^|[\\/])(part[-_]?\d[^\\/]*|[a-z]{1,3}(\.\w+)?)$/, "$1part")
    .replace(/\.(gz|zst)$/, "")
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
  // A file that is one playlist may be called anything.
  if (table.holds === "plays" && table.names[0] === "playlist") return table.names.join();
  const split = /train|test|valid|small|sample|copy/i.exec(parts[0].name.slice(root.length))?.[0] ?? "";
  return table.isNamed ? split + table.names.map(normalizeName).join() : maskPartNumbers(parts[0]);
}

/** The tables among `groups`. A group that cannot be opened is added to `faults`, so that it spoils no other. */
async function openCandidates(
  groups: Part[][],
  input: TableInput,
  faults: Map<Part, InputError>,
  control: Control,
): Promise<TableCandidate[]> {
  const found: TableCandidate[] = [];
  for (const parts of groups) {
    const table = await openParts({ ...input, parts }, control).catch((error: unknown) => {
      if (!(error instanceof InputError)) throw error;
      if (!(error instanceof NotATableError)) faults.set(parts[0], error);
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
  const hasRole =
    (role: Role) =>
    ({ names }: Table): boolean =>
      names.some((name) => columnNames[role].includes(normalizeName(name)));
  const namesSongs = (table: Table): boolean => {
    const picker = new ColumnPicker(table);
    return picker.listNamed("item").length > 0 || picker.listNamed("artist").length > 0;
  };
  const plausible = kind === "history" ? narrow(candidates, namesSongs) : candidates;
  const ofKind = narrow(plausible, (table) => kind !== undefined && detectTableKind(table) === kind);
  // What someone played says more than what they saved, and counts or ratings say more than tags.
  if (kind === "history") return narrow(ofKind, hasRole("time"));
  return kind === "plays" && ofKind.every(({ table }) => table.isNamed)
    ? narrow(ofKind, hasRole("value"))
    : ofKind;
}

function groupParts(parts: Part[]): Part[][] {
  const groups = groupBy(parts, maskPartNumbers);
  if (groups.length <= MAX_CANDIDATES) return groups;
  // Hundreds of playlists have as many names, and only their extension in common.
  return groupBy(parts, (part) =>
    /\.m3u8?$/i.test(part.name) ? "m3u" : /\.csv$/i.test(part.name) ? "csv" : maskPartNumbers(part),
  );
}

function openCandidate(
  input: TableInput,
  candidate: TableCandidate,
  control: Control,
): Promise<Table | undefined> {
  const used = new Set(candidate.parts);
  const parts = input.parts.filter((part) => used.has(part));
  return openParts({ ...input, source: parts.length === 1 ? parts[0].name : input.source, parts }, control);
}

/** Each table that can be opened among the parts of `input`, if they hold several kinds of file. */
export async function openAllTables(input: TableInput, control: Control): Promise<Table[]> {
  const groups = groupParts(input.parts);
  if (groups.length <= 1 || groups.length > MAX_CANDIDATES) return [];
  const tables: Table[] = [];
  for (const candidate of await openCandidates(groups, input, new Map(), control)) {
    const table = await openCandidate(input, candidate, control);
    if (table) tables.push(table);
  }
  return tables;
}

/** The one table among the parts of `input` that holds its `kind`; undefined if there are only blank files. */
export async function chooseTable(input: TableInput, control: Control): Promise<Table | undefined> {
  const { source, parts, kind } = input;
  const groups = groupParts(parts);
  if (groups.length <= 1) return openParts(input, control);
  const listNames = (some: Part[][]): string =>
    formatList(
      some.map(([{ name }]) => name),
      "and",
      8,
    );
  // The Million Song subset comes with summaries of its own track files.
  const tracks = groups.find(([{ name }]) => isTrackFile(name));
  const wantsTracks = tracks && (kind === undefined || kind === "features" || kind === "items");
  const opened = wantsTracks ? [tracks] : groups.length > MAX_CANDIDATES ? [] : groups;
  const faults = new Map<Part, InputError>();
  const chosen = pickCandidates(await openCandidates(opened, input, faults, control), kind);
  for (const [part, fault] of faults) {
    // The file that failed may be the one that is wanted, or a part of it.
    const isFound = chosen.length === 1 && (kind === "history" || detectTableKind(chosen[0].table) === kind);
    if (
      !isFound ||
      (fault instanceof DamagedFileError && extname(part.name) === extname(chosen[0].parts[0].name))
    )
      throw fault;
    control.onNotice?.(`Passed over a file that cannot be read: ${fault.message}`);
  }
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
  return openCandidate(input, chosen[0], control);
}
