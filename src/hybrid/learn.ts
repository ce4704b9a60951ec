// Chooses everything about the map on a rehearsal, and scores it on songs that had no part in the choice.
import type { Control } from "../core/control.js";
import type { Sampling } from "../recs/evaluate/cases.js";
import { scoreExam } from "../recs/evaluate/evaluate.js";
import { evaluateUnplayed, fittedWith, unplayedExam } from "../recs/unplayed/evaluate.js";
import type { UnplayedEvaluation } from "../recs/unplayed/result.js";
import { placeSongs, type Placing, type SoundSpace } from "../recs/unplayed/sound-map.js";
import { chooseLeaning } from "./leaning.js";
import { learnSpace, placingOn } from "./maps.js";
import { type Rehearsal, type RehearsalPlan, rehearse } from "./rehearsal.js";

export interface Learnt {
  space: SoundSpace;
  neighbours: number;
  leaning: number;
  evaluation: UnplayedEvaluation | null;
}

const NEIGHBOUR_COUNTS = [32, 64, 128];
const VALIDATION_USERS = 1500;
/** The top ten turn on a handful of popular songs, so a longer list makes a steadier choice. */
const VALIDATION_METRIC = "ndcg@100";
const STEP = "Learning from features";

async function bestPlacing(
  { fit, validation: { rows, test } }: Rehearsal,
  space: SoundSpace,
  seed: number,
  control: Control,
): Promise<Omit<Placing, "rows">> {
  const exam = await unplayedExam(fit.als, test, { evalUsers: VALIDATION_USERS, seed }, control);
  const tried = [];
  for (const neighbours of NEIGHBOUR_COUNTS) {
    const placing = placingOn(fit, space, neighbours);
    const items = await placeSongs({ ...placing, rows }, control);
    const subject = fittedWith({ als: fit.als, items }, exam);
    const { metrics } = await scoreExam(subject, exam, { metrics: [VALIDATION_METRIC] }, control);
    tried.push({ placing, score: metrics[VALIDATION_METRIC] ?? 0 });
  }
  return tried.reduce((best, each) => (each.score > best.score ? each : best)).placing;
}

export async function learnMap(plan: RehearsalPlan & Sampling, control: Control): Promise<Learnt> {
  const { seed } = plan;
  const report = (done: number): void => control.onProgress?.({ step: STEP, done, total: 4 });
  report(0);
  const rehearsal = await rehearse(plan, control);
  const { fit, test } = rehearsal;
  report(1);
  const space = await learnSpace(fit, seed, control);
  report(2);
  const placing = await bestPlacing(rehearsal, space, seed, control);
  report(3);
  const leaning = await chooseLeaning(rehearsal, placing, seed, control);
  const placed = { als: fit.als, items: await placeSongs({ ...placing, rows: test.rows }, control) };
  const evaluation =
    test.rows.length > 0
      ? await evaluateUnplayed(placed, { test: test.test, method: "songs" }, plan, control)
      : null;
  report(4);
  return { space, neighbours: placing.map.neighbours, leaning, evaluation };
}
