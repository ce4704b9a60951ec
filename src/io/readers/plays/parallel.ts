// A large table in several pieces is read a shard to a thread, and joined as if it had been read in turn.
import { setImmediate } from "node:timers/promises";
import { type Range, splitRange } from "../../../compute/ranges.js";
import { runTasks, warmWorker } from "../../../compute/tasks.js";
import { type Control, threadCount } from "../../../core/control.js";
import { EarmarkError } from "../../../core/errors.js";
import type { PackedIds } from "../../../core/id-index.js";
import { type NumberArray, resizeArray, sharedArray } from "../../../core/memory.js";
import { requireRowMemory } from "../../columns/growable.js";
import type { Column } from "../../columns/profile.js";
import { mergeIds } from "../../columns/texts.js";
import { needsDateOrder } from "../../columns/times.js";
import type { Table } from "../../formats/table.js";
import { mergeLogRows, mergeSkipped, type Plays } from "../../tables.js";
import { openTable } from "../open-table.js";
import { readLong } from "./long.js";
import type { PlaysSettings } from "./options.js";
import type { PlayRoles } from "./roles.js";

interface PlaysShardJob {
  source: unknown;
  roles: PlayRoles & { user: Column };
  settings: PlaysSettings;
  /** Receives how many bytes the shard has read. */
  progress: Float64Array;
}

type PlaysShard = Pick<Plays, "user" | "item" | "value" | "time" | "position" | "skipped" | "logRows"> & {
  users: PackedIds;
  items: PackedIds;
  events?: { names: PackedIds; codes: Int32Array };
  notices: string[];
};

/** Below this, starting a thread takes longer than it saves. */
const MIN_BYTES = 2 ** 24;
const PROGRESS_MS = 200;

/** Undefined if a row is malformed, since what to say about it depends on the whole table. */
async function tryReading(
  open: () => Table | Promise<Table | undefined>,
  { roles, settings, progress }: PlaysShardJob,
  signal?: AbortSignal,
): Promise<(Plays & { notices: string[] }) | undefined> {
  const notices: string[] = [];
  const control: Control = {
    signal,
    onNotice: (message) => notices.push(message),
    onProgress: ({ done }) => (progress[0] = done),
  };
  try {
    const table = await open();
    return table && { ...(await readLong(table, roles, { ...settings, strict: true }, control)), notices };
  } catch (error) {
    if (error instanceof EarmarkError) return undefined;
    throw error;
  }
}

/** Runs on a worker. */
export async function readShard(
  job: PlaysShardJob & { source: string; range: Range },
): Promise<PlaysShard | undefined> {
  const open = async (): Promise<Table | undefined> =>
    (await openTable(job.source, job.settings, {}, "plays")).shards?.slice(job.range);
  const plays = await tryReading(open, job);
  if (!plays) return undefined;
  const { users, items, events, ...columns } = plays;
  return {
    ...columns,
    users: users.pack(),
    items: items.pack(),
    events: events && { ...events, names: events.names.pack() },
  };
}

interface Copy {
  from: NumberArray;
  to: NumberArray;
  /** The position in the whole table of each of the shard's ids. */
  positions?: Int32Array;
}

/** Runs on a worker. */
export function copyColumn({ from, to, positions }: Copy): void {
  if (!positions) return to.set(from);
  for (let row = 0; row < from.length; row++) to[row] = from[row] < 0 ? -1 : positions[from[row]];
}

/** The reader's arrays usually have spare capacity, which saves copying the first shard. */
function extend<Values extends NumberArray>(values: Values, length: number): Values {
  if (values.byteOffset > 0 || values.buffer.byteLength < length * values.BYTES_PER_ELEMENT)
    return resizeArray(values, length);
  return new (values.constructor as new (buffer: ArrayBufferLike, start: number, length: number) => Values)(
    values.buffer,
    0,
    length,
  );
}

async function appendShards(first: Plays, shards: PlaysShard[], control: Control): Promise<Plays> {
  const rows = shards.reduce((total, { user }) => total + user.length, first.user.length);
  requireRowMemory(first.source, rows, 24);
  const plays: Plays = {
    ...first,
    skipped: mergeSkipped(first.skipped, ...shards.map(({ skipped }) => skipped)),
    user: extend(first.user, rows),
    item: extend(first.item, rows),
    value: extend(first.value, rows),
    ...(first.time && { time: extend(first.time, rows) }),
    ...(first.position && { position: extend(first.position, rows) }),
    ...(first.events && { events: { ...first.events, codes: extend(first.events.codes, rows) } }),
  };
  for (const { logRows } of shards) if (logRows) plays.logRows = mergeLogRows(plays.logRows, logRows);
  let end = first.user.length;
  const copying = shards.map((shard) => {
    const start = end;
    end += shard.user.length;
    const copies: Copy[] = [];
    const add = (from?: NumberArray, to?: NumberArray, positions?: Int32Array): void => {
      if (from && to) copies.push({ from, to: to.subarray(start, end), positions });
    };
    add(shard.user, plays.user, mergeIds(plays.users, shard.users));
    add(shard.item, plays.item, mergeIds(plays.items, shard.items));
    if (shard.events && plays.events)
      add(shard.events.codes, plays.events.codes, mergeIds(plays.events.names, shard.events.names));
    for (const column of ["value", "time", "position"] as const) add(shard[column], plays[column]);
    // Each is sent off at once, to the workers that are running already, while the next one's ids are merged.
    return runTasks({ module: import.meta.url, run: copyColumn }, copies, {
      ...control,
      threads: shards.length,
    });
  });
  await Promise.all(copying);
  return plays;
}

/** Songs' names and playlists are merged across rows, and the order of day and month is settled by any one row. */
function canShard({ roles, settings }: Omit<PlaysShardJob, "progress">): boolean {
  const { item, artist, title, artistId, playlist, file, time } = roles;
  const hasUnknownDates = time !== undefined && !settings.dateOrder && needsDateOrder(time);
  return item !== undefined && !(artist ?? title ?? artistId ?? playlist ?? file) && !hasUnknownDates;
}

/** Undefined where the table has to be read in turn: it is small, in one piece, names its songs or has a bad row. */
export async function readInParallel(
  table: Table,
  job: Omit<PlaysShardJob, "progress">,
  control: Control,
): Promise<Plays | undefined> {
  const { shards, bytes: total = 0 } = table;
  const { source } = job;
  const threads = Math.min(threadCount(control), shards?.count ?? 1);
  if (
    !shards ||
    threads < 2 ||
    total < MIN_BYTES ||
    !canShard(job) ||
    typeof source !== "string" ||
    source === "-"
  )
    return undefined;

  const jobs = splitRange(shards.count, shards.count / threads).map((range) => ({
    ...job,
    source,
    range,
    progress: sharedArray(Float64Array, 1),
  }));
  const timer = setInterval(() => {
    const done = jobs.reduce((sum, { progress }) => sum + progress[0], 0);
    control.onProgress?.({ step: `Reading ${table.source}`, done, total });
  }, PROGRESS_MS);
  // This thread has the table open and its code warm, so it takes the first shard, with capacity for all.
  const openFirst = (): Table => ({ ...shards.slice(jobs[0].range), format: table.format, bytes: total });
  // It finishes before the workers, and the next step will want one more of them.
  const reading = tryReading(openFirst, jobs[0], control.signal).finally(() => warmWorker(control));
  // The pool replaces a worker once much memory has been allocated, so the workers start after the arrays are made.
  const delegating = setImmediate().then(() =>
    runTasks({ module: import.meta.url, run: readShard }, jobs.slice(1), control),
  );
  const [first, others] = await Promise.all([reading, delegating]).finally(() => clearInterval(timer));
  if (!first || !others.every((shard) => shard !== undefined)) return undefined;
  const { notices, ...plays } = first;
  for (const message of new Set([...notices, ...others.flatMap((shard) => shard.notices)]))
    control.onNotice?.(message);
  return appendShards(plays, others, control);
}
