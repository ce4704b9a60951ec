// Which rows a split must keep together, and what is on both sides where it does not.
import type { Control } from "../../core/control.js";
import { OptionError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { sharedArray } from "../../core/memory.js";
import { formatCount, formatList, formatPercent, pluralize, quote } from "../../core/text.js";
import { foldName } from "../../catalogue/names.js";
import { reportMergeableNames } from "../../io/columns/texts.js";
import type { FeatureRows } from "../../io/readers/features.js";
import { type LabelsSource, readTrackValues } from "../../io/readers/labels.js";
import { findArtistColumn } from "../../io/readers/track-ids.js";
import type { TextColumn } from "../../io/tables.js";
import { detectSegments, findRecordings, type RecordingRule } from "../leaks/segments.js";
import type { LeakWarning } from "../leaks/warning.js";
import type { Dataset } from "./dataset.js";
import { alignText, matchRows } from "./join.js";
import { splitRows } from "./split.js";
import type { LabelledFeatures } from "./classes.js";

export interface Grouping {
  /** A column's name, or "recording". Absent where rows are split one by one. */
  groupBy?: string;
  groups?: Int32Array;
  /** Where the rows are segments. */
  recordings?: RecordingRule;
  warnings: LeakWarning[];
}

/** Groups by the first of `columns` that a row has a value in. A row with none is a group of its own. */
function toGroups(...columns: TextColumn[]): Int32Array {
  const groups = sharedArray(Int32Array, columns[0].codes.length).fill(-1);
  let next = 0;
  for (const { names, codes } of columns) {
    for (let row = 0; row < groups.length; row++)
      if (groups[row] < 0 && codes[row] >= 0) groups[row] = next + codes[row];
    next += names.size;
  }
  for (let row = 0; row < groups.length; row++) if (groups[row] < 0) groups[row] = next++;
  return groups;
}

/** The column with one value for names that differ only in case, spacing or Unicode form. */
function foldNames({ names, codes }: TextColumn): TextColumn {
  const folded = new IdIndex();
  const newCodes = Int32Array.from(names, (name) => folded.add(foldName(name)));
  return { names: folded, codes: codes.map((code) => (code < 0 ? code : newCodes[code])) };
}

function findGroupColumn({ text, names, columns, source }: FeatureRows, name: string): TextColumn {
  const found = text.get(name);
  if (found) return found;
  if (names.includes(name)) {
    const values = new IdIndex();
    const toCode = (value: number): number => (Number.isNaN(value) ? -1 : values.add(String(value)));
    return { names: values, codes: Int32Array.from(columns[names.indexOf(name)], toCode) };
  }
  throw new OptionError(
    "groupBy",
    `names ${quote(name)}, which is not a column of ${source} or its labels. ` +
      `${text.size > 0 ? `Choose ${formatList([...text.keys()], "or")}, or pass` : "Pass"} a table that has it with \`groups\`.`,
  );
}

function reportUngrouped({ codes }: TextColumn, name: string, control: Control): void {
  const unknown = codes.filter((code) => code < 0).length;
  if (unknown === 0) return;
  control.onNotice?.(
    `There is no ${name} for ${pluralize(unknown, "row")} of ${formatCount(codes.length)}; each is split on its own.`,
  );
}

async function readGroups(
  features: FeatureRows,
  name: string,
  file: LabelsSource | undefined,
  control: Control,
): Promise<Int32Array> {
  const table =
    file === undefined ? undefined : await readTrackValues(file, { labelColumn: name, ...control }, false);
  const column = table
    ? alignText(table.labels, matchRows(features, table))
    : findGroupColumn(features, name);
  reportUngrouped(column, name, control);
  if (!table) reportMergeableNames(column.names, `values of ${quote(name)}`, features.source, control);
  return toGroups(column);
}

/** Unless the user says otherwise, audio is grouped by artist, and segments by recording, where groups are enough. */
export async function chooseGroups(
  features: LabelledFeatures,
  dataset: Dataset,
  {
    groupBy,
    groups: file,
    holdout,
    seed,
  }: { groupBy?: string; groups?: LabelsSource; holdout: number; seed: number },
  control: Control,
): Promise<Grouping> {
  const isRule = ["none", "recording"].some((name) => name === groupBy && !file && !features.text.has(name));
  if (groupBy !== undefined && !isRule) {
    return { groupBy, groups: await readGroups(features, groupBy, file, control), warnings: [] };
  }
  const rule = detectSegments(features, dataset);
  const recordings = rule && findRecordings(features, rule);
  if (groupBy === "none") return { recordings: rule, warnings: [] };
  if (groupBy === "recording") {
    return {
      groupBy,
      groups: toGroups(recordings ?? findGroupColumn(features, groupBy)),
      recordings: rule,
      warnings: [],
    };
  }
  const canSplit = (groups: Int32Array): boolean => {
    const { train, test } = splitRows({ ...dataset, groups }, holdout || 0.2, seed);
    return train.rows.length > 0 && test.rows.length > 0;
  };
  const artistName = features.extractors && findArtistColumn([...features.text.keys()]);
  const artists = artistName === undefined ? undefined : features.text.get(artistName);
  if (artistName !== undefined && artists?.codes.some((code) => code >= 0)) {
    const groups = toGroups(foldNames(artists), ...(recordings ? [recordings] : []));
    if (canSplit(groups)) {
      if (!recordings) reportUngrouped(artists, artistName, control);
      return { groupBy: artistName, groups, recordings: rule, warnings: [] };
    }
    control.onNotice?.(
      "The artists are too few to hold any out without losing a genre, so the split ignores them.",
    );
  }
  if (!recordings) return { warnings: [] };
  const groups = toGroups(recordings);
  if (!canSplit(groups)) return { recordings: rule, warnings: [] };
  const count = new Set(dataset.rows.map((row) => groups[row])).size;
  const message =
    `The ${pluralize(dataset.rows.length, "row")} look like segments of ${pluralize(count, "recording")}, so every ` +
    `split keeps a recording on one side. To split row by row, pass \`groupBy: "none"\`.`;
  const columns = rule.column === undefined ? [] : [rule.column];
  return {
    groupBy: "recording",
    groups,
    recordings: rule,
    warnings: [{ kind: "segments", columns, isHandled: true, message }],
  };
}

/** One side of a split, with the table that its rows are in. */
export interface SplitSide {
  features: FeatureRows;
  rows: Int32Array;
}

/** How many test rows have a value that a training row has too. */
function countShared(
  train: SplitSide,
  test: SplitSide,
  getColumn: (features: FeatureRows) => TextColumn | undefined,
): number {
  const ours = getColumn(train.features);
  const theirs = test.features === train.features ? ours : getColumn(test.features);
  if (!ours || !theirs) return 0;
  const seen = new Set(train.rows.map((row) => ours.codes[row]));
  const positions = theirs.names.positionsIn(ours.names);
  return test.rows.filter(
    (row) => positions[theirs.codes[row]] >= 0 && seen.has(positions[theirs.codes[row]]),
  ).length;
}

/** Tables without ids are numbered, and so share numbers without sharing tracks. */
function countSharedIds(train: FeatureRows, test: FeatureRows): number {
  const [ours, theirs] = [train, test].map(({ ids, rowIds }) => rowIds?.names ?? ids);
  const start = Number(theirs.idAt(0));
  const isNumbered =
    start <= 1 && Math.abs(Number(theirs.idAt(theirs.size - 1)) - theirs.size) <= 1 + theirs.size / 20;
  return isNumbered ? 0 : theirs.positionsIn(ours).filter((position) => position >= 0).length;
}

/** Below this share of test rows, artists on both sides move no score by much. */
const MIN_SHARED_ARTISTS = 0.05;

/** Warns of tracks, recordings and artists that are on both sides of a split. */
export function findOverlaps(
  train: SplitSide,
  test: SplitSide,
  { recordings, groupBy }: Grouping,
): LeakWarning[] {
  const isFile = train.features !== test.features;
  const warnings: LeakWarning[] = [];
  const warn = (kind: LeakWarning["kind"], columns: string[], message: string): number =>
    warnings.push({ kind, columns, isHandled: false, message });

  const ids = isFile ? countSharedIds(train.features, test.features) : 0;
  if (ids > 0) {
    const shared = `The test file shares ${pluralize(ids, "track id")} with the training file`;
    warn("shared ids", [], `${shared}, so its scores flatter the model.`);
  }
  const segments =
    recordings && ids === 0 ? countShared(train, test, (table) => findRecordings(table, recordings)) : 0;
  if (segments > 0) {
    const share = `${formatPercent(segments / test.rows.length, 0)} of the test rows`;
    warn(
      "segments",
      [],
      `${share} are segments of recordings that training has too, so the scores flatter the model.`,
    );
  }
  const name = findArtistColumn([...train.features.text.keys()]);
  if (name === undefined || (name === groupBy && !isFile)) return warnings;
  const artists = countShared(train, test, ({ text }) => text.get(name)) / test.rows.length;
  if (artists >= MIN_SHARED_ARTISTS) {
    const remedy = isFile ? "" : ` To keep each artist on one side, pass \`groupBy: ${quote(name)}\`.`;
    warn(
      "shared artists",
      [name],
      `${formatPercent(artists, 0)} of the test rows are by an artist who is in training too, so the scores ` +
        `overstate how the model does on new artists.${remedy}`,
    );
  }
  return warnings;
}
