// Chooses everything about the map on a validation fit, and scores it on songs that had no part in the choice.
import type { Control } from "../../core/control.js";
import { gather } from "../../core/memory.js";
import type { UserSampling } from "../evaluate/cases.js";
import { scoreEvalSet } from "../evaluate/evaluate.js";
import { type FittedModel, withItemFactors } from "../fitted.js";
import { evaluateUnplayed, buildUnplayedEvalSet } from "./evaluate.js";
import type { UnplayedEvaluation } from "./result.js";
import { placeSongs, type PlacementJob, type FeatureSpace } from "./placement.js";
import { chooseShrinkage } from "./shrinkage.js";
import { learnSpace, buildPlacement } from "./feature-map.js";
import {
  type SongSplit,
  type UnplayedValidation,
  type ValidationInput,
  buildUnplayedValidation,
} from "./validation.js";

/** The validation fit, and the same with the placed tuning songs or test songs instead of its own. */
export type PlacedValidation = { split: SongSplit } & Record<"played" | "tuning" | "test", FittedModel>;

export interface UnplayedParams {
  placed: PlacedValidation;
  space: FeatureSpace;
  neighbours: number;
  shrinkage: number;
  evaluation: UnplayedEvaluation | null;
}

const NEIGHBOUR_COUNTS = [32, 64, 128];
const VALIDATION_USERS = 1500;
/** The top ten turn on a handful of popular songs, so a longer list makes a steadier choice. */
const VALIDATION_METRIC = "ndcg@100";
const STEP = "Learning from features";

async function chooseNeighbourCount(
  { fit, tuning: { test } }: UnplayedValidation,
  rows: Int32Array,
  space: FeatureSpace,
  seed: number,
  control: Control,
): Promise<Omit<PlacementJob, "rows">> {
  const evalSet = await buildUnplayedEvalSet(
    fit.model.feedback,
    test,
    { evalUsers: VALIDATION_USERS, seed },
    control,
  );
  const tried = [];
  for (const neighbours of NEIGHBOUR_COUNTS) {
    const placement = buildPlacement(fit, space, neighbours);
    const items = await placeSongs({ ...placement, rows }, control);
    const model = await withItemFactors(fit.model, items, control);
    const { metrics } = await scoreEvalSet(model, evalSet, { metrics: [VALIDATION_METRIC] }, control);
    tried.push({ placement, score: metrics[VALIDATION_METRIC] ?? 0 });
  }
  return tried.reduce((best, each) => (each.score > best.score ? each : best)).placement;
}

export async function tuneUnplayed(
  input: ValidationInput & UserSampling,
  control: Control,
): Promise<UnplayedParams> {
  const { seed, rowOfSong } = input;
  const report = (done: number): void => control.onProgress?.({ step: STEP, done, total: 4 });
  report(0);
  const validation = await buildUnplayedValidation(input, control);
  const { fit, feedback, tuning, test } = validation;
  report(1);
  const space = await learnSpace(fit, seed, control);
  report(2);
  const placement = await chooseNeighbourCount(
    validation,
    gather(rowOfSong, tuning.songs),
    space,
    seed,
    control,
  );
  report(3);
  const shrinkage = await chooseShrinkage(validation, placement, seed, control);
  async function place(songs: Int32Array): Promise<FittedModel> {
    const items = await placeSongs({ ...placement, rows: gather(rowOfSong, songs) }, control);
    return withItemFactors(fit.model, items, control);
  }
  const placed = {
    split: validation,
    played: fit.model,
    tuning: await place(tuning.songs),
    test: await place(test.songs),
  };
  const evaluation =
    test.songs.length > 0
      ? await evaluateUnplayed(
          { feedback, base: placed.test },
          { test: test.test, method: "songs" },
          input,
          control,
        )
      : null;
  report(4);
  return { placed, space, neighbours: placement.map.neighbours, shrinkage, evaluation };
}
