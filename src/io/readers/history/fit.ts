// Reads a history with a catalogue as the judge of how to read it. The usual reading stands unless another, of other
// columns or of another file in the archive, finds clearly more songs. Only the winner's notices are passed on.
import type { Catalogue } from "../../../catalogue/catalogue.js";
import { type Control, silenceCallbacks } from "../../../core/control.js";
import { InputError } from "../../../core/errors.js";
import { formatCount, pluralize } from "../../../core/text.js";
import { DamagedFileError } from "../../bytes/part.js";
import { ColumnPicker, countDistinct, holdsTimes } from "../../columns/profile.js";
import { textAt } from "../../columns/texts.js";
import { couldBeHeader } from "../../formats/layout.js";
import { EmptyTableError, type Table } from "../../formats/table.js";
import type { Source } from "../../options.js";
import type { History, Skipped } from "../../tables.js";
import { isAlreadyRead, parseReadOptions } from "../common.js";
import {
  createEmptyHistory,
  historyReadOptions,
  type HistoryReadOptions,
  type HistorySettings,
  type HistorySource,
  readHistory,
  readHistoryTable,
  toHistoryRows,
} from "../history.js";
import { openEachTable, openTable } from "../open-table.js";
import {
  applyReading,
  areTitles,
  countSongs,
  describeReading,
  findBestReading,
  type Reading,
  type SongFinder,
  type SongQuery,
  TITLE_ALONE,
} from "./readings.js";

/** One way of reading the source, and how it fared. */
interface Attempt {
  table: Table;
  history: History;
  /** The position in the catalogue of each of its songs, or −1. */
  found: number[];
  notices: string[];
  /** How it differs from the usual reading of its table, if it does. */
  reading?: string;
}

interface Fitting {
  settings: HistorySettings;
  find: SongFinder;
  control: Control;
}

/** With this share of its songs found, a reading is right. */
const GOOD_SHARE = 0.8;
/** Below this share, the other files of an archive are tried. */
const POOR_SHARE = 0.25;
/** How many times as many songs another reading has to find. A real mistake loses nearly all of them. */
const CLEAR_GAIN = 1.5;
/** Of an archive's other files, this many of the most promising are read whole. */
const MAX_OTHER_TABLES = 3;

/** What a history says about each of its songs. */
const listSongs = ({ ids, artists, titles }: History): SongQuery[] =>
  Array.from(ids, (item, row) => ({ item, artist: textAt(artists, row), title: textAt(titles, row) }));

const countFound = (attempt?: Attempt): number => countSongs(attempt?.found ?? []);
const isGood = (attempt?: Attempt): boolean =>
  attempt !== undefined &&
  attempt.found.filter((song) => song >= 0).length >= GOOD_SHARE * attempt.found.length;

/** Gives undefined in place of an `InputError`, which here means only that a guess was wrong. */
function ignoreBadInput(error: unknown): undefined {
  if (!(error instanceof InputError)) throw error;
}

async function attemptReading(table: Table, { settings, find, control }: Fitting): Promise<Attempt> {
  const notices: string[] = [];
  const history = await readHistoryTable(table, settings, {
    ...control,
    onNotice: (each) => notices.push(each),
  });
  return { table, history, notices, found: find(listSongs(history)) };
}

/** How much the songs that were found say for a reading. */
function weigh(attempt: Attempt | undefined): number {
  const isByTitle = attempt && !attempt.history.artists && areTitles([...attempt.history.ids]);
  return countFound(attempt) * (isByTitle ? TITLE_ALONE : 1);
}

/** The share of the rows that `other` matches for which `usual` has another song, or none. */
function measureDisagreement(usual: Attempt, other: Attempt): number {
  const listRows = ({ history, found }: Attempt): number[] =>
    Array.from(history.sequence ?? [], (song) => found[song]);
  const ours = listRows(usual);
  const theirs = listRows(other);
  const known = new Set(ours);
  // Where the two left out different rows, only their sets of songs can be compared.
  const differs = (song: number, row: number): boolean =>
    ours.length === theirs.length ? song !== ours[row] : !known.has(song);
  return (
    theirs.filter((song, row) => song >= 0 && differs(song, row)).length /
    theirs.filter((song) => song >= 0).length
  );
}

/** Whether the first column looks like the ids of several people, whose plays no reading may take for one person's. */
function startsWithUsers(table: Table): boolean {
  const [first] = new ColumnPicker(table).all;
  if (table.names.length < 2 || holdsTimes(first) || (table.isNamed && first.type === "number")) return false;
  const distinct = countDistinct(first);
  const isFew = distinct > 1 && 2 * distinct <= first.values.length;
  return isFew && !table.holds && first.values.every((value) => /^[\w-]*\d[\w-]*$/.test(value));
}

/** `usual`, or the best other reading of `table` if that is clearly better. */
async function improveReading(
  table: Table,
  usual: Attempt | undefined,
  fitting: Fitting,
): Promise<Attempt | undefined> {
  const { ids = [], artists, titles } = usual?.history ?? {};
  const hasNames = artists !== undefined && titles !== undefined;
  // A player's own numbers match a numbered catalogue by chance, which only names can show.
  const isNumbered = countFound(usual) > 0 && [...ids].every((id) => /^\d+$/.test(id));
  if (hasNames && isGood(usual) && !isNumbered) return usual;
  const isAllowed = (form: Reading["form"]): boolean =>
    form === "title" ? !hasNames && !isNumbered : form !== "id" || !isGood(usual);
  const { reading } = findBestReading(table, fitting.find, isAllowed) ?? {};
  if (
    !reading ||
    (startsWithUsers(table) && reading.fields.every(({ column }) => column.at > 0) && !isNumbered)
  )
    return usual;
  const [derived, columns] = applyReading(table, reading);
  const settings = { ...fitting.settings, ...columns };
  const other = await attemptReading(derived, { ...fitting, settings }).catch(ignoreBadInput);
  if (!other) return usual;
  const disagreement = usual ? measureDisagreement(usual, other) : 1;
  const isCoincidence = isNumbered && reading.form !== "id" && countFound(other) > 1 && disagreement > 0.5;
  const isSame = disagreement === 0 && countFound(other) === countFound(usual);
  if (!isCoincidence && (isSame || weigh(other) <= CLEAR_GAIN * weigh(usual))) return usual;
  // The first notice names the columns that were made, which the user has never seen.
  return { ...other, table, notices: other.notices.slice(1), reading: describeReading(reading) };
}

async function fitTable(
  table: Table,
  fitting: Fitting,
  onFault: (error: InputError) => void = () => {},
): Promise<Attempt | undefined> {
  const usual = await attemptReading(table, fitting).catch((error: unknown) => {
    ignoreBadInput(error);
    onFault(error as InputError);
    return undefined;
  });
  return improveReading(table, usual, fitting);
}

/** A header of unknown words is read as a row. It shows as the one song that is not found, above others that are. */
async function dropUnknownHeader(source: Source, attempt: Attempt, fitting: Fitting): Promise<Attempt> {
  const { table, found } = attempt;
  const mayHaveHeader =
    table.delimiter && !table.isNamed && !fitting.settings.header && couldBeHeader(table.sample);
  if (!mayHaveHeader || found[0] >= 0 || !isGood({ ...attempt, found: found.slice(1) })) return attempt;
  const settings = { ...fitting.settings, header: "yes" as const };
  const named = await openTable(source, settings, silenceCallbacks(fitting.control), "history").catch(
    ignoreBadInput,
  );
  const other = named && (await fitTable(named, { ...fitting, settings }));
  return other && countFound(other) >= countFound(attempt) ? other : attempt;
}

/** The best reading of any table in a folder or archive but `tried`. */
async function fitOtherTables(
  source: Source,
  tried: Table | undefined,
  fitting: Fitting,
): Promise<Attempt | undefined> {
  const { settings, find, control } = fitting;
  const tables = await openEachTable(source, settings, silenceCallbacks(control), "history").catch(
    ignoreBadInput,
  );
  const promising = (tables ?? [])
    .filter(({ source, names }) => source !== tried?.source || names.join() !== tried.names.join())
    .map((table) => ({ table, songs: findBestReading(table, find)?.songs ?? 0 }))
    .filter(({ songs }) => songs > 0)
    .sort((a, b) => b.songs - a.songs);
  let best: Attempt | undefined;
  for (const { table } of promising.slice(0, MAX_OTHER_TABLES)) {
    const attempt = await fitTable(table, fitting);
    if (weigh(attempt) > weigh(best)) best = attempt;
  }
  return best;
}

function announce({ table, notices, reading, found }: Attempt, { onNotice }: Control): void {
  if (reading) {
    onNotice?.(
      `Reading ${table.source} as ${table.format} (${reading}), which matches the most songs: ` +
        `${formatCount(found.filter((song) => song >= 0).length)} of ${pluralize(found.length, "song")}.`,
    );
  }
  for (const notice of notices) onNotice?.(notice);
}

/**
 * Like `readHistory`, but where few of the songs are in a catalogue, tries other columns, the other order of
 * "A - B", names without what all rows start or end with, and the other files of an archive.
 */
async function fitHistory(
  source: HistorySource,
  find: SongFinder,
  options: HistoryReadOptions = {},
): Promise<History> {
  const [settings, control] = parseReadOptions(historyReadOptions, options, "a history");
  const isChosen = (settings.itemColumn ?? settings.titleColumn ?? settings.artistColumn) !== undefined;
  if (isChosen || settings.countBy === "artist" || isAlreadyRead<History>(source, "ids", "counts"))
    return readHistory(source, options);
  const rows = toHistoryRows(source);
  const fitting = { settings, find, control };
  const notices: string[] = [];
  let fault: unknown;
  const table = await openTable(
    rows,
    settings,
    { ...control, onNotice: (each) => notices.push(each) },
    "history",
  ).catch((error: unknown) => ignoreBadInput((fault = error)));
  if (fault instanceof EmptyTableError) return createEmptyHistory(fault.source);
  let best = table && (await fitTable(table, fitting, (error) => (fault = error)));
  best &&= await dropUnknownHeader(rows, best, fitting);
  // A file that is damaged is an error, even if another file of the archive could stand in for it.
  if (fault instanceof DamagedFileError) throw fault;
  // What someone played says more than what they saved, so their plays stand unless hardly any of them match.
  const isPoor = !best || weigh(best) < POOR_SHARE * best.found.length;
  const other = isPoor ? await fitOtherTables(rows, table, fitting) : undefined;
  if (other && weigh(other) > CLEAR_GAIN * weigh(best)) {
    best = other;
    notices.splice(
      0,
      Infinity,
      `Took ${other.table.source}, which matches more songs than the files beside it.`,
    );
  }
  if (!best) throw fault;
  for (const notice of notices) control.onNotice?.(notice);
  announce(best, control);
  return best.history;
}

/** How much of a history was read, and how much of that a catalogue has. */
export interface HistorySummary {
  /** The rows that were used. The others are in `skipped`. */
  rows: number;
  songs: number;
  /** The sum of the counts. */
  plays: number;
  matchedRows: number;
  matchedSongs: number;
  matchedPlays: number;
  skipped: Skipped;
}

/** A history that was read with the help of a catalogue. */
export type MatchedHistory = History & { summary: HistorySummary };

/** Reads a history for `catalogue`, and counts what matches. Only the first `songCount` songs count as matches. */
export async function readMatchedHistory(
  source: HistorySource,
  catalogue: Catalogue,
  options: HistoryReadOptions = {},
  songCount = catalogue.ids.size,
): Promise<MatchedHistory> {
  const history = await fitHistory(source, (songs) => catalogue.find(songs), options);
  const { ids, counts, sequence, skipped } = history;
  const isMatched = catalogue.find(listSongs(history)).map((song) => song >= 0 && song < songCount);
  const rows = sequence ?? Int32Array.from(isMatched.keys());
  const summary = {
    rows: rows.length,
    songs: ids.size,
    plays: counts.reduce((sum, count) => sum + count, 0),
    matchedRows: rows.filter((song) => isMatched[song]).length,
    matchedSongs: isMatched.filter(Boolean).length,
    matchedPlays: counts.reduce((sum, count, song) => sum + (isMatched[song] ? count : 0), 0),
    skipped,
  };
  return { ...history, summary };
}
