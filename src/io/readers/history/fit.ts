// Reads a history with a catalogue as the judge of how to read it. The usual reading stands unless another, of other
// columns or of another file in the archive, finds clearly more songs. Only the winner's notices are passed on.
import { type Control, silenceCallbacks } from "../../../core/control.js";
import { InputError } from "../../../core/errors.js";
import { formatCount, pluralize } from "../../../core/text.js";
import { DamagedFileError } from "../../bytes/part.js";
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
import { detectTableKind } from "../table-kind.js";
import {
  applyReading,
  countSongs,
  describeReading,
  findBestReading,
  type SongFinder,
  type SongQuery,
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
export const listSongs = ({ ids, artists, titles }: History): SongQuery[] =>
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

/** Whether a history's ids are a player's own numbers, which match other songs than the names beside them do. */
function hasForeignIds({ history, found }: Attempt, find: SongFinder): boolean {
  const songs = listSongs(history);
  if (!history.titles || !history.artists || !songs.every(({ item = "" }) => /^\d+$/.test(item)))
    return false;
  const byName = find(songs.map(({ artist, title }) => ({ artist, title })));
  const named = byName.filter((song) => song >= 0).length;
  return 2 * byName.filter((song, at) => song >= 0 && song !== found[at]).length > named;
}

/** `usual`, or the best other reading of `table` if that is clearly better. */
async function improveReading(
  table: Table,
  usual: Attempt | undefined,
  fitting: Fitting,
): Promise<Attempt | undefined> {
  const isCoincidence = usual !== undefined && hasForeignIds(usual, fitting.find);
  if (isGood(usual) && !isCoincidence) return usual;
  // The usual reading refuses several people's plays, and no other may take them for one person's.
  if (!usual && !table.holds && detectTableKind(table) === "plays") return undefined;
  const { reading } = findBestReading(table, fitting.find, isCoincidence) ?? {};
  if (!reading) return usual;
  const [derived, columns] = applyReading(table, reading);
  const settings = { ...fitting.settings, ...columns };
  const other = await attemptReading(derived, { ...fitting, settings }).catch(ignoreBadInput);
  if (!other || (!isCoincidence && countFound(other) <= CLEAR_GAIN * countFound(usual))) return usual;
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
    if (countFound(attempt) > countFound(best)) best = attempt;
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
export async function fitHistory(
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
  const isPoor = !best || countFound(best) < POOR_SHARE * best.found.length;
  const other = isPoor ? await fitOtherTables(rows, table, fitting) : undefined;
  if (other && countFound(other) > CLEAR_GAIN * countFound(best)) {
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

/** `isMatched` says for each song of `history` whether it was found. */
export function summariseHistory(
  { ids, counts, sequence, skipped }: History,
  isMatched: readonly boolean[],
): HistorySummary {
  const rows = sequence ?? Int32Array.from(isMatched.keys());
  return {
    rows: rows.length,
    songs: ids.size,
    plays: counts.reduce((sum, count) => sum + count, 0),
    matchedRows: rows.filter((song) => isMatched[song]).length,
    matchedSongs: isMatched.filter(Boolean).length,
    matchedPlays: counts.reduce((sum, count, song) => sum + (isMatched[song] ? count : 0), 0),
    skipped,
  };
}
