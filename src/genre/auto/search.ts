// Cross-validates every kind of model, settles whether pruning helps, tries more settings, and blends the best.
import type { Control } from "../../core/control.js";
import { pluralize } from "../../core/text.js";
import { Budget } from "../../tuning/budget.js";
import { makeValidationFolds } from "../evaluate/cross-validate.js";
import { sampleRows } from "../data/split.js";
import type { Fitter } from "../fit.js";
import { findGenreModel, genreModels } from "../models/table.js";
import type { ChosenModel } from "./choice.js";
import { type Candidate, Trials } from "./trials.js";

/** What `auto` tried, and what it chose. */
export interface SearchOutcome {
  blend: ChosenModel[];
  /** The blend's log loss on the folds that it was chosen on, so a little optimistic. */
  logLoss: number;
  /** Best first. */
  trials: (Candidate & { logLoss: number; seconds: number })[];
  folds: number;
  /** The training rows that the search used. */
  rows: number;
  seconds: number;
  /** Whether the time limit ended the search, in which case another run may choose differently. */
  isCutShort: boolean;
  /** Whether some setting was passed over as too much work. Another run does the same. */
  isExhausted: boolean;
}

/** The search runs on a sample of at most this many rows and values. */
const MAX_ROWS = 30_000;
const MAX_VALUES = 4_000_000;
/** Below this many rows, scores are noisy enough to be worth five folds. */
const FEW_ROWS = 5000;
/** In estimated seconds of one core. */
const DEFAULT_WORK = 60;

export async function search(
  fitter: Fitter,
  { budget: seconds, maxCorrelation }: { budget: number | undefined; maxCorrelation: number },
  control: Control,
): Promise<SearchOutcome> {
  const budget = new Budget(seconds, control, DEFAULT_WORK);
  const { train, seed } = fitter;
  const features = train.columns.length;
  const sample = sampleRows(train, Math.min(MAX_ROWS, Math.max(FEW_ROWS, MAX_VALUES / features)), seed);
  const rows = sample.rows.length;
  const folds = makeValidationFolds({ train: sample, seed }, Math.min(rows, rows < FEW_ROWS ? 5 : 3), 2);
  const trials = new Trials(sample, folds, budget, control);
  const listCandidates = (model: string, limit: number): Candidate[] =>
    findGenreModel(model)
      .searchSpace({ rows, features, classes: train.classes.length })
      .map((options) => ({ model, maxCorrelation: limit, options }));

  const [first, ...others] = genreModels.local.flatMap(({ name }) => listCandidates(name, 1).slice(0, 1));
  await trials.run([first]);
  await trials.run(others);
  const { dropped } = await fitter.select(maxCorrelation, control);
  if (dropped.some(({ reason }) => reason === "correlated")) {
    await trials.run([{ ...trials.finished[0].candidate, maxCorrelation }]);
  }
  const limit = trials.finished[0].candidate.maxCorrelation;
  for (let round = 1; !budget.isCutShort; round++) {
    const contenders = await trials.contenders();
    const candidates = contenders.flatMap((model) => listCandidates(model, limit).slice(round, round + 1));
    if (candidates.length === 0) break;
    await trials.run(candidates);
  }

  const [{ isCutShort, isExhausted }, { finished }] = [budget, trials];
  budget.report(budget.allowance);
  if (isCutShort) {
    control.onNotice?.(
      `The budget of ${seconds} s ended auto's search after ${pluralize(finished.length, "setting")}. ` +
        `A larger \`budget\` may find a better model.`,
    );
  } else if (isExhausted) {
    control.onNotice?.(
      "auto passed over some settings as too much work. A larger `budget` may find a better model.",
    );
  }
  return {
    ...(await trials.blend()),
    trials: finished.map(({ candidate, logLoss, seconds }) => ({ ...candidate, logLoss, seconds })),
    folds: folds.length,
    rows,
    seconds: budget.elapsed(),
    isCutShort,
    isExhausted,
  };
}
