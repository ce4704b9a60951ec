// Triplets in many files are read a stretch of files to a thread, and joined as if read in turn.
import { type Range, splitRange } from "../../../compute/ranges.js";
import { runTasks } from "../../../compute/tasks.js";
import { type Control, threadCount } from "../../../core/control.js";
import { EarmarkError } from "../../../core/errors.js";
import { IdIndex, type PackedIds } from "../../../core/id-index.js";
import { sharedArray } from "../../../core/memory.js";
import type { Table } from "../../formats/table.js";
import { requireRowMemory } from "../../columns/growable.js";
import type { Column } from "../../columns/profile.js";
import { mergeIds } from "../../columns/texts.js";
import { openTable } from "../open-table.js";
import type { Source } from "../../options.js";
import { mergeSkipped, type Plays } from "../../tables.js";
import { readLong } from "./long.js";
import type { PlaysSettings } from "./options.js";
import type { PlayRoles } from "./roles.js";

interface ShardJob {
  source: Source;
  roles: PlayRoles & { user: Column };
  settings: PlaysSettings;
}

type TripletColumns = Pick<Plays, "user" | "item" | "value">;
type Shard = TripletColumns &
  Pick<Plays, "skipped"> & { users: PackedIds; items: PackedIds; notices: string[] };

/** Below this, starting the threads takes longer than they save. */
const MIN_BYTES = 2 ** 22;
const PROGRESS_MS = 200;

/** Undefined if anything is amiss, since what to say about it depends on the whole table. */
export async function readShard(
  job: ShardJob & { range: Range; bytesRead: Float64Array },
): Promise<Shard | undefined> {
  const notices: string[] = [];
  const control: Control = {
    onNotice: (message) => notices.push(message),
    onProgress: ({ done }) => (job.bytesRead[0] = done),
  };
  try {
    const whole = await openTable(job.source, job.settings, {}, "plays");
    if (!whole.shards) return undefined;
    const table = whole.shards.slice(job.range);
    const { users, items, user, item, value, skipped } = await readLong(
      table,
      job.roles,
      { ...job.settings, strict: true },
      control,
    );
    return { users: users.pack(), items: items.pack(), user, item, value, skipped, notices };
  } catch (error) {
    if (error instanceof EarmarkError) return undefined;
    throw error;
  }
}

export function copyShard({
  from,
  to,
  userAt,
  itemAt,
}: {
  from: TripletColumns;
  to: TripletColumns;
  userAt: Int32Array;
  itemAt: Int32Array;
}): void {
  const [{ user, item }, { user: userOut, item: itemOut }] = [from, to];
  for (let row = 0; row < user.length; row++) {
    userOut[row] = userAt[user[row]];
    itemOut[row] = itemAt[item[row]];
  }
  to.value.set(from.value);
}

async function mergeShards({ source, format }: Table, stretches: Shard[], control: Control): Promise<Plays> {
  const rows = stretches.reduce((total, { user }) => total + user.length, 0);
  requireRowMemory(source, rows, 24);
  const [users, items] = [new IdIndex(), new IdIndex()];
  const [user, item, value] = [
    sharedArray(Int32Array, rows),
    sharedArray(Int32Array, rows),
    sharedArray(Float32Array, rows),
  ];
  let end = 0;
  const placings = stretches.map((from) => {
    const start = end;
    end += from.user.length;
    const to = {
      user: user.subarray(start, end),
      item: item.subarray(start, end),
      value: value.subarray(start, end),
    };
    const [userAt, itemAt] = [mergeIds(users, from.users), mergeIds(items, from.items)];
    // Each is sent off at once, so that it is copied while the next one's ids are merged.
    return runTasks({ module: import.meta.url, run: copyShard }, [{ from, to, userAt, itemAt }], control);
  });
  await Promise.all(placings);
  for (const message of new Set(stretches.flatMap(({ notices }) => notices))) control.onNotice?.(message);
  const skipped = mergeSkipped(...stretches.map((each) => each.skipped));
  return { source, format, skipped, users, items, user, item, value };
}

/** Undefined where the table has to be read in turn: it is small, one file, more than triplets, or has a bad row. */
export async function readInParallel(
  table: Table,
  job: ShardJob,
  control: Control,
): Promise<Plays | undefined> {
  const { shards: files, bytes: total = 0 } = table;
  const { user, item, value, ...others } = job.roles;
  const isTriplets = item !== undefined && !Object.values(others).some(Boolean);
  const threads = Math.min(threadCount(control), files?.count ?? 1);
  if (
    !files ||
    threads < 2 ||
    total < MIN_BYTES ||
    !isTriplets ||
    typeof job.source !== "string" ||
    job.source === "-"
  )
    return undefined;

  const inputs = splitRange(files.count, files.count / threads).map((range) => ({
    ...job,
    range,
    bytesRead: sharedArray(Float64Array, 1),
  }));
  const timer = setInterval(() => {
    const done = inputs.reduce((sum, { bytesRead }) => sum + bytesRead[0], 0);
    control.onProgress?.({ step: `Reading ${table.source}`, done, total });
  }, PROGRESS_MS);
  const stretches = await runTasks({ module: import.meta.url, run: readShard }, inputs, control).finally(() =>
    clearInterval(timer),
  );
  return stretches.every((each) => each !== undefined) ? mergeShards(table, stretches, control) : undefined;
}
