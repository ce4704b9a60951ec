// What a table of plays or ratings holds.
import { EMPTY_CATALOGUE } from "../../catalogue/columns.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { gather, type NumberArray } from "../../core/memory.js";
import { type Items, mergeSkipped, type Origin, type Plays } from "../../io/tables.js";
import { Catalogue } from "../../catalogue/catalogue.js";
import { joinSongs } from "../../catalogue/changes.js";
import { type CodedColumn } from "../../catalogue/columns.js";
import { findOutlierFence, type Activity, computeActivity } from "../../recs/data/activity.js";
import { filterActivity, type FilterJob } from "../../recs/data/filter.js";
import { buildPlaysMatrix } from "../../recs/data/matrix.js";
import { invertOrder, positionsWhere } from "../../recs/data/numbering.js";
import { type PlaysProfile, buildPlaysProfile } from "../../recs/data/summary.js";
import { selectTopK } from "../../compute/top-k.js";
import { type PlayTimes, summariseTimes } from "../../recs/data/play-times.js";
import { countCategories } from "./features.js";

type ActivityThresholds = { minSongs: number; minListeners: number };

export interface PlaysDetails extends PlaysProfile, Origin {
  /** Whether the values were taken as ratings, each of which then counts as one play. */
  explicit: boolean;
  /** The share of the users × songs table that is empty. */
  sparsity: number;
  /** Of the rows' counts or ratings. `commonest` has at most ten, in rising order. */
  values: { least: number; mean: number; most: number; commonest: { value: number; rows: number }[] };
  topArtists?: { artist: string; plays: number; songs: number }[];
  topPlaylists?: { name: string; rows: number }[];
  /** Listeners with more than `playsPerSong`, whom `dropOutliers` would remove; the ten most extreme in `top`. */
  outliers: { playsPerSong: number | null; users: number; plays: number; top: PlaysProfile["topUsers"] };
  /** What each pair of limits would keep. */
  thresholds: (ActivityThresholds & { rows: number; users: number; items: number })[];
  times?: PlayTimes;
}

export interface PlaysRequest {
  explicit: boolean;
  limits: ActivityThresholds[];
  timeZone: string;
  mismatched?: IdIndex;
  items?: Items;
}

const TOP = 10;
/** Values beyond this many distinct ones are measurements, whose repeats say nothing. */
const MOST_DISTINCT = 10_000;

export function summariseValues(values: Float32Array): PlaysDetails["values"] {
  const counts = new Map<number, { value: number; rows: number }>();
  let [least, most, total] = [Infinity, -Infinity, 0];
  for (const value of values) {
    least = Math.min(least, value);
    most = Math.max(most, value);
    total += value;
    const count = counts.get(value);
    if (count) count.rows++;
    else if (counts.size < MOST_DISTINCT) counts.set(value, { value, rows: 1 });
  }
  const top = [...counts.values()].sort((a, b) => b.rows - a.rows || a.value - b.value).slice(0, TOP);
  return { least, mean: total / values.length, most, commonest: top.sort((a, b) => a.value - b.value) };
}

function findOutliers(activity: Activity, users: IdIndex): PlaysDetails["outliers"] {
  const { songs, userPlays } = activity;
  const fence = findOutlierFence(activity);
  const computeRatio = (user: number): number => userPlays[user] / songs[user];
  const found = positionsWhere(songs.length, (user) => computeRatio(user) > fence);
  const top = Array.from(selectTopK(Float32Array.from(found, computeRatio), TOP), (at) => found[at]);
  return {
    playsPerSong: Number.isFinite(fence) ? fence : null,
    users: found.length,
    plays: found.reduce((total, user) => total + userPlays[user], 0),
    top: top.map((user) => ({ user: users.idAt(user), plays: userPlays[user], songs: songs[user] })),
  };
}

function findTopArtists(
  artists: CodedColumn | undefined,
  { songPlays }: Activity,
): PlaysDetails["topArtists"] {
  if (!artists) return undefined;
  const names = IdIndex.unpack(artists.texts);
  const [plays, songs] = [new Float64Array(names.size), new Int32Array(names.size)];
  artists.codes.forEach((artist, song) => {
    if (artist < 0) return;
    plays[artist] += songPlays[song];
    songs[artist]++;
  });
  return [...selectTopK(new Float32Array(plays), TOP)]
    .filter((at) => songs[at] > 0)
    .map((at) => ({ artist: names.idAt(at), plays: plays[at], songs: songs[at] }));
}

async function countKept(
  limits: ActivityThresholds,
  job: Omit<FilterJob, "limits">,
  rows: number,
  control: Control,
): Promise<PlaysDetails["thresholds"][0]> {
  const { keptUsers, columns, skipped } = await filterActivity({ ...job, limits }, control);
  const left = Object.values(skipped).reduce((count, removed) => count - removed, rows);
  return { ...limits, rows: left, users: keptUsers, items: columns.length };
}

async function summariseRows(
  { value, time, playlists, item }: Plays,
  isRemoved: ((item: number) => boolean) | undefined,
  timeZone: string,
  control: Control,
): Promise<Pick<PlaysDetails, "values" | "times" | "topPlaylists">> {
  const kept = isRemoved && positionsWhere(item.length, (row) => !isRemoved(item[row]));
  const selectKept = <Column extends NumberArray>(column: Column): Column =>
    kept ? gather(column, kept) : column;
  return {
    values: await runTask({ module: import.meta.url, run: summariseValues }, selectKept(value), control),
    times: time && (await summariseTimes(selectKept(time), timeZone, control)),
    topPlaylists:
      playlists && countCategories({ ...playlists, codes: selectKept(playlists.codes) }).slice(0, TOP),
  };
}

export const computeSparsity = ({ users, items, pairs }: PlaysProfile): number => 1 - pairs / (users * items);

export async function profilePlays(
  plays: Plays,
  request: PlaysRequest,
  control: Control,
): Promise<PlaysDetails> {
  const { source, format, users, user, item, catalogue: own } = plays;
  const { explicit, mismatched, items } = request;
  const places = mismatched && plays.items.positionsIn(mismatched);
  const without = places && ((song: number): boolean => places[song] >= 0);
  const { matrix, itemOrder, rowCount: rows } = await buildPlaysMatrix(plays, { without }, control);
  if (rows === 0)
    throw new InputError(`Every song in ${source} is mismatched. Check the list of mismatches.`);
  const measured = await computeActivity(matrix, control);
  const activity = explicit
    ? {
        ...measured,
        userPlays: Float64Array.from(measured.songs),
        songPlays: Float64Array.from(measured.listeners),
      }
    : measured;

  const songs = plays.items.select(itemOrder);
  const ownNames = own ? joinSongs(EMPTY_CATALOGUE, songs, own) : EMPTY_CATALOGUE;
  const names = items ? joinSongs(ownNames, songs, items, control) : ownNames;
  const catalogue = new Catalogue(songs, names);
  const profile = buildPlaysProfile(activity, { rows, users, itemAt: (column) => songs.idAt(column) });
  const job = {
    plays: { user, item },
    matrix,
    columnOfItem: invertOrder(itemOrder, plays.items.size),
    activity,
  };
  return {
    source,
    format,
    skipped: mergeSkipped(plays.skipped, { "mismatched song": user.length - rows }),
    explicit,
    ...profile,
    sparsity: computeSparsity(profile),
    topItems: profile.topItems.map((song) => ({ ...song, ...catalogue.describe(song.item) })),
    topArtists: findTopArtists(catalogue.columns.getTexts("artist"), activity),
    outliers: findOutliers(activity, users),
    thresholds: await Promise.all(request.limits.map((limits) => countKept(limits, job, rows, control))),
    ...(await summariseRows(plays, without, request.timeZone, control)),
  };
}
