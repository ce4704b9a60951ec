// A song with few listeners has unsure factors, so it may borrow from the songs that sound like it.
import { alignedMatrix } from "../compute/dense.js";
import { rangesOf } from "../compute/ranges.js";
import type { Control } from "../core/control.js";
import { gather } from "../core/memory.js";
import { numberingOf, positionsWhere } from "../recs/data/numbering.js";
import { examOf } from "../recs/evaluate/evaluate.js";
import { factorWidth, scoreFactors } from "../recs/unplayed/evaluate.js";
import { placeSongs, type Placing } from "../recs/unplayed/sound-map.js";
import { spreadOf } from "../tuning/folds.js";
import type { SoundedFit } from "./maps.js";
import type { Rehearsal } from "./rehearsal.js";

/** Songs with few listeners, and the factors that their features alone would give them. */
export type ThinSongs = { songs: Int32Array; placed: Float32Array };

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

/** The strength that most improves the ranking of held-out plays, or 0 unless some gain is beyond doubt. */
export async function chooseLeaning(
  { fit, feedback, heldOutPlays: test }: Rehearsal,
  placing: Omit<Placing, "rows">,
  seed: number,
  control: Control,
): Promise<number> {
  const exam = await examOf(feedback, { test }, { evalUsers: VALIDATION_USERS, seed }, control);
  if (exam.users.length < USER_GROUPS) return 0;
  const groups = rangesOf(exam.users.length, exam.users.length / USER_GROUPS);
  const [metric, sign] = feedback.explicit ? ["rmse", -1] : ["ndcg@10", 1];
  const scoresWith = (items: Float32Array): Promise<number[]> =>
    Promise.all(
      groups.map(async ({ start, end }) => {
        const group = { ...exam, users: exam.users.subarray(start, end) };
        return (
          sign *
          ((await scoreFactors({ als: fit.als, items }, group, [metric], control)).metrics[metric] ?? 0)
        );
      }),
    );
  const [plain, thin] = [await scoresWith(fit.als.items), await thinSongsOf(fit, placing, control)];
  let best = { strength: 0, gain: 0 };
  for (const strength of STRENGTHS) {
    const scores = await scoresWith(leanedFactors(fit, thin, strength));
    const { mean, deviation } = spreadOf(scores.map((score, group) => score - plain[group]));
    const doubt = (LEAST_GAIN * (deviation ?? Infinity)) / Math.sqrt(groups.length);
    if (mean !== null && mean > Math.max(best.gain, doubt)) best = { strength, gain: mean };
  }
  return best.strength;
}
