// The Million Song Dataset's own HDF5 files: one for each track, or many tracks in an aggregate or summary file.
import { isUtf8 } from "node:buffer";
import type { Dataset, File } from "h5wasm/node";
import { runTasks } from "../../../compute/tasks.js";
import { type Control, threadCount } from "../../../core/control.js";
import { errorMessage } from "../../../core/errors.js";
import { damagedError, type Part } from "../../bytes/part.js";
import { withPlainFiles } from "../../bytes/spool.js";
import type { TableInput } from "../../formats/input.js";
import {
  formatSample,
  inferSchema,
  MalformedRow,
  type DataRecord,
  type RecordChunk,
  writeRecords,
} from "../../formats/records.js";
import { NotATableError, type Table } from "../../formats/table.js";

/** Timbre and pitch both have this many values for each segment of a track. */
const DIMENSIONS = 12;
const numbers = Array.from({ length: DIMENSIONS }, (_, at) => at + 1);

const SONG_COLUMNS = ["track_id", "song_id", "artist_name", "title", "tempo", "loudness"];
const SEGMENT_COLUMNS = [
  ...numbers.map((at) => `timbre_mean_${at}`),
  ...numbers.flatMap((row) => numbers.slice(row - 1).map((column) => `timbre_cov_${row}_${column}`)),
  ...numbers.map((at) => `pitch_mean_${at}`),
];

const BYTE_CHARACTERS = new TextDecoder("ascii").decode(Uint8Array.from({ length: 256 }, (_, byte) => byte));

const FILES_PER_TASK = 50;
const SONGS_PER_TASK = 10_000;
const SAMPLED_SONGS = 30;

export const isHdf5 = (head: Buffer): boolean => head.toString("latin1", 0, 4) === "\x89HDF";

/** Whether a file is named as one track's, such as A/B/C/TRABCDE128F4273421.h5. */
export const isTrackFile = (name: string): boolean => /(^|[\\/])TR\w{16}\.h5$/.test(name);

function computeMeans(segments: Float64Array): number[] {
  const sums = new Array<number>(DIMENSIONS).fill(0);
  for (let at = 0; at < segments.length; at++) sums[at % DIMENSIONS] += segments[at];
  return sums.map((sum) => (sum * DIMENSIONS) / segments.length);
}

/** The upper triangle of the sample covariance matrix, row by row. */
function computeCovariances(segments: Float64Array, means: number[]): number[] {
  const count = segments.length / DIMENSIONS;
  return means.flatMap((rowMean, row) =>
    means.slice(row).map((columnMean, offset) => {
      let sum = 0;
      for (let at = row; at < segments.length; at += DIMENSIONS)
        sum += (segments[at] - rowMean) * (segments[at + offset] - columnMean);
      return count > 1 ? sum / (count - 1) : NaN;
    }),
  );
}

/** The files declare their UTF-8 as ASCII, so the library gives a character for each byte. */
function repairText(value: unknown): unknown {
  if (typeof value !== "string" || !/[^ -~]/.test(value)) return value;
  const bytes = Buffer.from(Array.from(value, (character) => BYTE_CHARACTERS.indexOf(character)));
  return isUtf8(bytes) ? bytes.toString() : value;
}

/** Rows `start` to `end` of one of the file's tables. */
function readRows(table: Dataset, start: number, end: number): DataRecord[] {
  const names = table.metadata.compound_type?.members.map(({ name }) => name) ?? [];
  const rows = table.slice([[start, end]]) as unknown[][];
  return rows.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at]])));
}

/** A song's segments run from its index to the next song's. */
function readSegments(
  file: File,
  name: string,
  song: DataRecord,
  next: DataRecord | undefined,
): Float64Array {
  const segments = file.get(`analysis/${name}`) as Dataset;
  const [start, end] = [Number(song[`idx_${name}`]), Number(next?.[`idx_${name}`] ?? segments.shape?.[0])];
  return start < end ? (segments.slice([[start, end]]) as Float64Array) : new Float64Array(0);
}

interface Hdf5Request {
  paths: string[];
  /** The songs to read of each file. */
  start: number;
  count: number;
  withSegments: boolean;
}

type FileSongs =
  { rows: unknown[][]; total: number; hasSegments: boolean } | { error: string } | { isForeign: true };

function readSongs(file: File, { start, count, withSegments }: Hdf5Request): FileSongs {
  const [analysis, metadata] = ["analysis", "metadata"].map(
    (group) => file.get(`${group}/songs`) as Dataset | null,
  );
  const total = analysis?.shape?.[0];
  if (!analysis || !metadata || total === undefined) return { isForeign: true };
  const end = Math.min(total, start + count);
  const songs = readRows(analysis, start, Math.min(total, end + 1));
  // A summary file has no segments.
  const hasSegments =
    withSegments && Boolean((file.get("analysis/segments_timbre") as Dataset | null)?.shape?.[0]);
  const rows = readRows(metadata, start, end).map((names, at) => {
    const row = SONG_COLUMNS.map((column) => repairText(songs[at][column] ?? names[column]));
    if (!hasSegments) return row;
    const timbre = readSegments(file, "segments_timbre", songs[at], songs[at + 1]);
    const pitches = readSegments(file, "segments_pitches", songs[at], songs[at + 1]);
    const means = computeMeans(timbre);
    return [...row, ...means, ...computeCovariances(timbre, means), ...computeMeans(pitches)];
  });
  return { rows, total, hasSegments };
}

/** Runs on a worker. */
export async function readSongFiles(request: Hdf5Request): Promise<FileSongs[]> {
  const hdf5 = await import("h5wasm/node");
  (await hdf5.ready).activate_throwing_error_handler();
  return request.paths.map((path) => {
    let file: File | undefined;
    try {
      return readSongs((file = new hdf5.File(path, "r")), request);
    } catch (error) {
      // The library's message is a stack of causes, of which the last says most.
      return { error: [...errorMessage(error).matchAll(/\(\): (.*)/g)].at(-1)?.[1] ?? errorMessage(error) };
    } finally {
      file?.close();
    }
  });
}

function readParts(
  parts: Part[],
  request: Omit<Hdf5Request, "paths">,
  control: Control,
): Promise<FileSongs[]> {
  return withPlainFiles(parts, async (paths) => {
    const requests = Array.from({ length: Math.ceil(paths.length / FILES_PER_TASK) }, (_, at) => ({
      ...request,
      paths: paths.slice(at * FILES_PER_TASK, (at + 1) * FILES_PER_TASK),
    }));
    return (await runTasks({ module: import.meta.url, run: readSongFiles }, requests, control)).flat();
  });
}

async function* readAllParts(
  { source, parts }: TableInput,
  withSegments: boolean,
  control: Control,
): AsyncGenerator<RecordChunk> {
  const step = 2 * FILES_PER_TASK * threadCount(control);
  const request = { start: 0, count: SONGS_PER_TASK, withSegments };
  for (let done = 0; done < parts.length; done += step) {
    const some = parts.slice(done, done + step);
    for (const [at, first] of (await readParts(some, request, control)).entries()) {
      const where = { file: some[at].name, unit: "record" as const };
      const toRecords = (songs: FileSongs): unknown[] =>
        "rows" in songs
          ? songs.rows
          : [new MalformedRow("damaged file", "error" in songs ? songs.error : "no songs")];
      yield { ...where, records: toRecords(first) };
      for (let start = SONGS_PER_TASK; "total" in first && start < first.total; start += SONGS_PER_TASK) {
        const [more] = await readParts([some[at]], { ...request, start }, control);
        if ("error" in more) throw damagedError(where.file, more.error);
        yield { ...where, records: toRecords(more) };
      }
    }
    control.onProgress?.({ step: `Reading ${source}`, done: done + some.length, total: parts.length });
  }
}

/** Opens the files as one table: ids and names, tempo and loudness, and statistics of timbre and pitch. */
export async function openMsdHdf5(input: TableInput, control: Control): Promise<Table> {
  const { source, parts } = input;
  const request = { start: 0, count: SAMPLED_SONGS, withSegments: true };
  const sampled = await readParts(parts.slice(0, SAMPLED_SONGS), request, control);
  const readable = sampled.filter((songs) => "rows" in songs);
  if (readable.length === 0) {
    if ("error" in sampled[0]) throw damagedError(parts[0].name, sampled[0].error);
    throw new NotATableError(
      `${parts[0].name} is an HDF5 file, but not one of the Million Song Dataset's. Save the table as CSV or Parquet.`,
    );
  }
  const names = readable.some(({ hasSegments }) => hasSegments)
    ? [...SONG_COLUMNS, ...SEGMENT_COLUMNS]
    : SONG_COLUMNS;
  const first = readable.flatMap(({ rows }) => rows) as unknown as DataRecord[];
  const schema = inferSchema(first, names);
  return {
    source,
    format: "Million Song HDF5",
    holds: input.kind === "items" ? "items" : "features",
    names,
    isNamed: true,
    declaredText: [0, 1, 2, 3],
    sample: formatSample(first, schema),
    batches(wanted, log) {
      const withSegments = wanted.some(({ at }) => at >= SONG_COLUMNS.length);
      return writeRecords(readAllParts(input, withSegments, log.control), schema, wanted, log);
    },
  };
}
