// A song with few listeners has noisy factors, so they may be shrunk towards those of the songs that sound like it.
import { alignedMatrix } from "../../compute/dense.js";
import { splitRange } from "../../compute/ranges.js";
import type { Control } from "../../core/control.js";
import { gather } from "../../core/memory.js";
import { invertOrder, positionsWhere } from "../data/numbering.js";
import { buildEvalSet, scoreEvalSet, type Scores } from "../evaluate/evaluate.js";
import { lowerIsBetter } from "../evaluate/metric-keys.js";
import { withItemFactors } from "../fitted.js";
import { placeSongs, type PlacementJob } from "./placement.js";
import { summariseScores } from "../../tuning/folds.js";
import type { FeaturedFit } from "./feature-map.js";
import type { UnplayedValidation } from "./validation.js";

/** Songs with few listeners, and the factors that their features alone would give them. */
type RareSongs = { songs: Int32Array; placed: Float32Array };

const MAX_RARE_LISTENERS = 10;
const STRENGTHS = [0.25, 1, 4];
const VALIDATION_USERS = 2000;
const USER_GROUPS = 10;
/** In standard errors: about one chance in twenty that any of the strengths passes by luck. */
const MIN_GAIN = 2.5;

export async function placeRareSongs(
  { listeners, rowOfSong }: FeaturedFit,
  placement: Omit<PlacementJob, "rows">,
  control: Control,
): Promise<RareSongs> {
  const songs = positionsWhere(
    listeners.length,
    (song) => rowOfSong[song] >= 0 && listeners[song] <= MAX_RARE_LISTENERS,
  );
  const selves = gather(invertOrder(placement.map.references, listeners.length), songs);
  return {
    songs,
    placed: await placeSongs({ ...placement, rows: gather(rowOfSong, songs), selves }, control),
  };
}

/** y ← (n y + m ŷ) / (n + m), for a song with n listeners whose features count as m more. */
export function shrinkFactors(
  { factors, listeners }: Pick<FeaturedFit, "factors" | "listeners">,
  { songs, placed }: RareSongs,
  strength: number,
): Float32Array {
  const { width } = factors;
  const items = alignedMatrix(listeners.length, width);
  items.set(factors.items);
  for (let at = 0; at < songs.length; at++) {
    const [start, share] = [songs[at] * width, strength / (listeners[songs[at]] + strength)];
    for (let factor = 0; factor < width; factor++) {
      items[start + factor] += share * (placed[at * width + factor] - items[start + factor]);
    }
  }
  return items;
}

/** How much a metric rose from one set of scores to another of the same groups, and that figure's standard error. */
function measureGain(before: Scores[], after: Scores[], metric: string): { gain: number; error: number } {
  const sign = lowerIsBetter(metric) ? -1 : 1;
  const gains = after.map(
    ({ metrics }, at) => sign * ((metrics[metric] ?? 0) - (before[at].metrics[metric] ?? 0)),
  );
  const { mean, deviation } = summariseScores(gains);
  return { gain: mean ?? 0, error: (deviation ?? Infinity) / Math.sqrt(gains.length) };
}

/** The strength that does best on held-out plays, or 0 unless its gain is beyond doubt. */
export async function chooseShrinkage(
  { fit, feedback, heldOutPlays: test }: UnplayedValidation,
  placement: Omit<PlacementJob, "rows">,
  seed: number,
  control: Control,
): Promise<number> {
  const evalSet = await buildEvalSet(feedback, { test }, { evalUsers: VALIDATION_USERS, seed }, control);
  const rare = await placeRareSongs(fit, placement, control);
  if (evalSet.users.length < USER_GROUPS || rare.songs.length === 0) return 0;
  const groups = splitRange(evalSet.users.length, evalSet.users.length / USER_GROUPS).map(
    ({ start, end }) => ({
      ...evalSet,
      users: evalSet.users.subarray(start, end),
    }),
  );
  // Rare songs seldom reach the top ten, so the gain is looked for further down, and the top must not suffer.
  const [objective, guard] = feedback.explicit ? ["rmse", "mae"] : ["ndcg@100", "ndcg@10"];
  const scoresWith = async (items: Float32Array): Promise<Scores[]> => {
    const model = await withItemFactors(fit.model, items, control);
    return Promise.all(
      groups.map((group) => scoreEvalSet(model, group, { metrics: [objective, guard] }, control)),
    );
  };
  const plain = await scoresWith(fit.factors.items);
  let best = { strength: 0, gain: 0 };
  for (const strength of STRENGTHS) {
    const scores = await scoresWith(shrinkFactors(fit, rare, strength));
    const { gain, error } = measureGain(plain, scores, objective);
    if (gain > Math.max(best.gain, MIN_GAIN * error) && measureGain(plain, scores, guard).gain >= 0)
      best = { strength, gain };
  }
  return best.strength;
}
