// A song with few listeners has unsure factors, so it may borrow from the songs that sound like it.
import { alignedMatrix } from "../compute/dense.js";
import { rangesOf } from "../compute/ranges.js";
import type { Control } from "../core/control.js";
import { gather } from "../core/memory.js";
import { numberingOf, positionsWhere } from "../recs/data/numbering.js";
import { examOf, scoreExam, type Scores } from "../recs/evaluate/evaluate.js";
import { lowerIsBetter } from "../recs/evaluate/metric-keys.js";
import { factorWidth, fittedWith } from "../recs/unplayed/evaluate.js";
import { placeSongs, type Placing } from "../recs/unplayed/sound-map.js";
import { spreadOf } from "../tuning/folds.js";
import type { SoundedFit } from "./maps.js";
import type { Rehearsal } from "./rehearsal.js";

/** Songs with few listeners, and the factors that their features alone would give them. */
type ThinSongs = { songs: Int32Array; placed: Float32Array };

const MOST_LISTENERS = 10;
const STRENGTHS = [0.25, 1, 4];
const VALIDATION_USERS = 2000;
const USER_GROUPS = 10;
/** In standard errors: about one chance in twenty that any of the strengths passes by luck. */
const LEAST_GAIN = 2.5;

export async function thinSongsOf(
  { listeners, rowOfSong }: SoundedFit,
  placing: Omit<Placing, "rows">,
  control: Control,
): Promise<ThinSongs> {
  const songs = positionsWhere(
    listeners.length,
    (song) => rowOfSong[song] >= 0 && listeners[song] <= MOST_LISTENERS,
  );
  const selves = gather(numberingOf(placing.map.references, listeners.length), songs);
  return { songs, placed: await placeSongs({ ...placing, rows: gather(rowOfSong, songs), selves }, control) };
}

/** y ← (n y + m ŷ) / (n + m), for a song with n listeners whose features count as m more. */
export function leanedFactors(
  { als, listeners }: Pick<SoundedFit, "als" | "listeners">,
  { songs, placed }: ThinSongs,
  strength: number,
): Float32Array {
  const width = factorWidth(als);
  const items = alignedMatrix(listeners.length, width);
  items.set(als.items);
  for (let at = 0; at < songs.length; at++) {
    const [start, share] = [songs[at] * width, strength / (listeners[songs[at]] + strength)];
    for (let factor = 0; factor < width; factor++) {
      items[start + factor] += share * (placed[at * width + factor] - items[start + factor]);
    }
  }
  return items;
}

/** How much a metric rose from one set of scores to another of the same groups, and that figure's standard error. */
function riseOf(before: Scores[], after: Scores[], metric: string): { gain: number; error: number } {
  const sign = lowerIsBetter(metric) ? -1 : 1;
  const rises = after.map(
    ({ metrics }, at) => sign * ((metrics[metric] ?? 0) - (before[at].metrics[metric] ?? 0)),
  );
  const { mean, deviation } = spreadOf(rises);
  return { gain: mean ?? 0, error: (deviation ?? Infinity) / Math.sqrt(rises.length) };
}

/** The strength that does best on held-out plays, or 0 unless its gain is beyond doubt. */
export async function chooseLeaning(
  { fit, feedback, heldOutPlays: test }: Rehearsal,
  placing: Omit<Placing, "rows">,
  seed: number,
  control: Control,
): Promise<number> {
  const exam = await examOf(feedback, { test }, { evalUsers: VALIDATION_USERS, seed }, control);
  const thin = await thinSongsOf(fit, placing, control);
  if (exam.users.length < USER_GROUPS || thin.songs.length === 0) return 0;
  const groups = rangesOf(exam.users.length, exam.users.length / USER_GROUPS).map(({ start, end }) => ({
    ...exam,
    users: exam.users.subarray(start, end),
  }));
  // Thin songs seldom reach the top ten, so the gain is looked for further down, and the top must not suffer.
  const [aim, guard] = feedback.explicit ? ["rmse", "mae"] : ["ndcg@100", "ndcg@10"];
  const scoresWith = (items: Float32Array): Promise<Scores[]> => {
    const subject = fittedWith({ als: fit.als, items }, exam);
    return Promise.all(groups.map((group) => scoreExam(subject, group, { metrics: [aim, guard] }, control)));
  };
  const plain = await scoresWith(fit.als.items);
  let best = { strength: 0, gain: 0 };
  for (const strength of STRENGTHS) {
    const scores = await scoresWith(leanedFactors(fit, thin, strength));
    const { gain, error } = riseOf(plain, scores, aim);
    if (gain > Math.max(best.gain, LEAST_GAIN * error) && riseOf(plain, scores, guard).gain >= 0)
      best = { strength, gain };
  }
  return best.strength;
}
