// Has the cluster read, clean and number a table of plays.
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { sharedArray } from "../../core/memory.js";
import { pluralize } from "../../core/text.js";
import { describeRoles } from "../../io/columns/profile.js";
import { readMismatches } from "../../io/sources/msd/mismatches.js";
import { assignRolesByPosition, isWide, assignRolesByName } from "../../io/readers/plays/roles.js";
import { announceFormat } from "../../io/readers/common.js";
import { mergeSkipped, type Skipped } from "../../io/tables.js";
import { findOutlierFence, type Activity } from "../../recs/data/activity.js";
import { type PlaysSummary, buildPlaysProfile } from "../../recs/data/summary.js";
import { chooseRepeatRule, applyValueRule, type ValueRule, fitValueRule } from "../../recs/data/values.js";
import type { RatingScale } from "../../recs/models/als/state.js";
import { readSortedRows } from "../parquet.js";
import { type SparkSession, noSharedFolderError } from "../session.js";
import { describeTable, requirePlainNumbers, checkSkippedRows, unreadable } from "../tables.js";
import type { SparkRecsJob, SparkRecsSettings } from "./plan.js";

export interface ClusterPlays {
  summary: PlaysSummary;
  /** Those who are fitted come first, and number `summary.users`. */
  users: IdIndex;
  items: IdIndex;
  popularity: Float32Array;
  values: ValueRule;
  scale: RatingScale;
}

type ActivityFilter = { reason: string; measure: string; least: number | null; most: number | null };

/** Runs `step`, "recs.read" or "recs.read_test", on a table. */
export async function readPlaysOn(
  session: SparkSession,
  step: string,
  { address, mismatched = [] }: { address: string; mismatched?: string[] },
  settings: SparkRecsSettings,
): Promise<{ format: string; rows: number; skipped: Skipped }> {
  const { table, picker } = await describeTable(session, address, settings);
  const { userColumn, itemColumn, valueColumn, timeColumn } = settings;
  const choices = { userColumn, itemColumn, valueColumn, timeColumn };
  const named = assignRolesByName(picker, choices);
  if (named.user) picker.takeRowNumbers();
  if (isWide(picker, named)) throw unreadable(address, "is a wide table");
  const roles = assignRolesByPosition(picker, named, choices, true);
  const { user, value, item = roles.title ? undefined : (roles.artistId ?? roles.artist) } = roles;
  if (roles.page ?? roles.msPlayed ?? roles.playlist) throw unreadable(address, "holds events or playlists");
  if (!user || !item) throw unreadable(address, "knows its songs by name and has no column of ids");
  requirePlainNumbers(address, value ? [value] : []);
  announceFormat(picker.table, describeRoles({ user, item, value }), session.control);
  const plays = {
    table,
    user: user.at,
    item: item.at,
    value: value?.at ?? null,
    repeats: chooseRepeatRule(settings),
    mismatched,
  };
  const counts = await session.call<Skipped>(step, plays);
  return {
    format: picker.table.format,
    rows: counts[""],
    skipped: checkSkippedRows(counts, address, settings),
  };
}

async function measureActivity(
  session: SparkSession,
  side: string,
): Promise<{ ids: IdIndex; pairs: Int32Array; plays: Float64Array }> {
  const folder = await session.fetch(`${side}-activity`);
  type Row = { id: string; pairs: bigint; plays: number };
  const rows = await readSortedRows<Row>(folder, ["id", "pairs", "plays"], session.control);
  if (rows.length === 0) throw noSharedFolderError();
  const ids = IdIndex.of(rows.map(({ id }) => id));
  const [pairs, plays] = [sharedArray(Int32Array, rows.length), sharedArray(Float64Array, rows.length)];
  pairs.set(rows.map((row) => Number(row.pairs)));
  plays.set(rows.map((row) => Number(row.plays)));
  return { ids, pairs, plays };
}

function buildFilters(
  settings: SparkRecsSettings,
  activity: Activity,
): Record<"user" | "item", ActivityFilter[]> {
  const range = (
    subject: string,
    unit: string,
    measure: string,
    least?: number,
    most?: number,
  ): ActivityFilter[] => [
    ...(least
      ? [{ reason: `${subject} with fewer than ${pluralize(least, unit)}`, measure, least, most: null }]
      : []),
    ...(most
      ? [{ reason: `${subject} with more than ${pluralize(most, unit)}`, measure, least: null, most }]
      : []),
  ];
  const outliers = (most: number): ActivityFilter => ({
    reason: "outlier listener",
    measure: "playsPerPair",
    least: null,
    most,
  });
  return {
    user: [
      ...range("user", "song", "pairs", settings.minSongs, settings.maxSongs),
      ...range("user", "play", "plays", settings.minPlays, settings.maxPlays),
      ...(settings.dropOutliers ? [outliers(findOutlierFence(activity))] : []),
    ],
    item: range("song", "listener", "pairs", settings.minListeners, settings.maxListeners),
  };
}

/** The ids of one side in the order of their numbers, and one more column of theirs. */
async function readIds(
  session: SparkSession,
  name: string,
  columns: [number: string, id: string, value: string],
): Promise<[IdIndex, Float32Array]> {
  const folder = await session.fetch(name);
  const [, id, value] = columns;
  const rows = await readSortedRows<Record<string, string>>(folder, columns, session.control);
  const values = sharedArray(Float32Array, rows.length);
  values.set(rows.map((row) => Number(row[value])));
  const ids = IdIndex.of(rows.map((row) => row[id]));
  return [ids, values];
}

async function mismatchedSongs(
  session: SparkSession,
  { mismatches, acceptedMatches }: SparkRecsSettings,
): Promise<string[]> {
  if (mismatches === undefined) return [];
  const accepted = acceptedMatches && (await session.localCopy(acceptedMatches));
  return [...(await readMismatches(await session.localCopy(mismatches), accepted))];
}

export async function preparePlays(
  session: SparkSession,
  address: string,
  { settings, explicit }: SparkRecsJob,
): Promise<ClusterPlays> {
  session.begin("reading plays");
  const mismatched = await mismatchedSongs(session, settings);
  const read = await readPlaysOn(session, "recs.read", { address, mismatched }, settings);

  session.begin("cleaning");
  await session.call("recs.measure");
  const [byUser, bySong] = [await measureActivity(session, "user"), await measureActivity(session, "item")];
  const activity = {
    songs: byUser.pairs,
    userPlays: byUser.plays,
    listeners: bySong.pairs,
    songPlays: bySong.plays,
  };
  const limits = buildFilters(settings, activity);
  const isLimited = limits.user.length + limits.item.length > 0;
  const { "": rows = isLimited ? 0 : read.rows, ...removed } = await session.call<Skipped>(
    "recs.clean",
    limits,
  );
  if (rows === 0) {
    throw new InputError(
      `Cleaning left no row of ${address}. Loosen the limits, such as \`minSongs\` and \`minListeners\`.`,
    );
  }

  session.begin("numbering users and songs");
  const { pairs, fingerprint, ...range } = await session.call<
    RatingScale & { pairs: number; fingerprint: string }
  >("recs.number");
  if (!explicit && range.most <= 0) {
    throw new InputError(
      `No play count in ${address} is above 0. Name their column with \`valueColumn\`, or pass \`explicit\`.`,
    );
  }
  const extremes = Float32Array.of(range.least, range.most, range.mean);
  const values = fitValueRule(extremes, settings);
  applyValueRule(extremes, values);
  const scaling = values.scaling ? [...values.scaling.from, ...values.scaling.to] : null;
  await session.call("recs.revalue", { binary: values.binary, scaling }, explicit);
  const [users, isFitted] = await readIds(session, "users", ["u", "user", "isFitted"]);
  const [items, popularity] = await readIds(session, "items", ["i", "item", "listeners"]);

  const summary = {
    source: address,
    format: read.format,
    fingerprint,
    explicit,
    rows,
    skipped: mergeSkipped(read.skipped, removed),
    users: isFitted.lastIndexOf(1) + 1,
    items: items.size,
    pairs,
    beforeFilter: buildPlaysProfile(activity, {
      rows: read.rows,
      users: byUser.ids,
      itemAt: (at) => bySong.ids.idAt(at),
    }),
  };
  const [least, most, mean] = extremes;
  return { summary, users, items, popularity, values, scale: { least, most, mean } };
}
