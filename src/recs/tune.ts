// A grid of settings, scored by cross-validation on the training rows.
import type { SparseMatrix } from "../compute/sparse.js";
import { type Control, silenceCallbacks, startTimer } from "../core/control.js";
import { InputError } from "../core/errors.js";
import { sharedArray } from "../core/memory.js";
import { splitOptions } from "../core/options.js";
import type { UserScores } from "../metrics/over-users.js";
import { assignFolds, type FoldSummary, summariseScores } from "../tuning/folds.js";
import { expandGrid, type Grid, type GridTrial, requireTunable, tuningOptions } from "../tuning/grid.js";
import { restrictSequences } from "./data/sequences.js";
import { assignUserFolds, splitByPart } from "./data/split.js";
import type { UserSampling } from "./evaluate/cases.js";
import { buildEvalSet, scoreBaseline, scoreEvalSet, type Scores } from "./evaluate/evaluate.js";
import { defaultMetric, lowerIsBetter, metricOption } from "./evaluate/metric-keys.js";
import { compareScores, type ScoreDifference } from "./evaluate/comparison.js";
import type { Feedback, Sequences } from "./models/kind.js";
import { fitModelConfig, type RecsModelConfig, configureModel } from "./model-config.js";

export const recsTuningOptions = tuningOptions.extend({
  metric: metricOption.optional().describe("what picks the winner (default: ndcg@10; for ratings, rmse)"),
});

export interface RecsTuning {
  metric: string;
  folds: number;
  /** Best first; the first is the one that was refitted. */
  trials: (GridTrial & {
    /** The winner less this setting, user by user over all folds. Absent for the winner, and for coverage. */
    winnerLead?: ScoreDifference;
  })[];
  /** The popularity or mean baseline on the same folds. */
  baseline: Record<string, FoldSummary>;
}

export interface GridCandidate {
  config: RecsModelConfig;
  varied: Record<string, unknown>;
}

/** Each model at each point that it takes of `grid`, or of its own grid. It needs no data to refuse a bad one. */
export function listCandidates(
  configs: RecsModelConfig[],
  grid: Grid | undefined,
  explicit: boolean,
): GridCandidate[] {
  const known = (): string[] => configs.flatMap(({ kind }) => Object.keys(kind.options.shape));
  requireTunable(
    configs.map(({ kind }) => kind.name),
    grid ?? {},
    known,
  );
  return configs.flatMap(({ kind, given }) => {
    const suggested = Object.entries(kind.grid?.(explicit) ?? {}).filter(([name]) => !(name in given));
    const own = (grid ? splitOptions(kind.options, grid)[0] : Object.fromEntries(suggested)) as Grid;
    return expandGrid(own).map((varied) => ({
      config: configureModel(kind, { ...given, ...varied }, explicit),
      varied,
    }));
  });
}

/** For plays in order, only each user's last new song is in a fold, so that what is tuned is the next song. */
function assignLastSongFolds(
  matrix: SparseMatrix,
  { offsets, songs }: Sequences,
  folds: number,
  seed: number,
): Uint8Array {
  const foldOfUser = assignFolds(sharedArray(Int32Array, matrix.rows), 1, folds, seed);
  const parts = sharedArray(Uint8Array, matrix.indices.length).fill(folds);
  for (let user = 0; user < matrix.rows; user++) {
    const distinct = [...new Set(songs.subarray(offsets[user], offsets[user + 1]))];
    if (distinct.length < 2) continue;
    parts[matrix.indices.indexOf(distinct[distinct.length - 1], matrix.offsets[user])] = foldOfUser[user];
  }
  return parts;
}

const summariseFolds = (keys: string[], folds: Scores["metrics"][]): Record<string, FoldSummary> =>
  Object.fromEntries(keys.map((key) => [key, summariseScores(folds.map((metrics) => metrics[key]))]));

/** A user has a score in several folds, and these are not independent, so they are pooled. */
function poolFold(pooled: UserScores, fold: UserScores | undefined, users: Int32Array): void {
  fold?.w.forEach((w, at) => {
    pooled.x[users[at]] += fold.x[at];
    pooled.w[users[at]] += w;
  });
}

export async function tune(
  { matrix, explicit, sequences }: Feedback,
  candidates: GridCandidate[],
  settings: UserSampling & { folds: number; metric?: string; mapLength: number },
  control: Control,
): Promise<{ winner: RecsModelConfig; tuning: RecsTuning }> {
  const { folds, seed, mapLength, metric = defaultMetric(explicit) } = settings;
  const metrics = [
    ...new Set([metric, ...(explicit ? ["rmse", "mae"] : ["ndcg@10", "precision@5", "recall@10"])]),
  ];
  const parts = sequences
    ? assignLastSongFolds(matrix, sequences, folds, seed)
    : assignUserFolds(matrix, folds, seed);
  const runs = candidates.map((candidate) => ({
    ...candidate,
    scores: [] as Scores["metrics"][],
    pooled: { x: new Float64Array(matrix.rows), w: new Float64Array(matrix.rows) },
    seconds: 0,
  }));
  const baseline: Scores["metrics"][] = [];
  for (let part = 0; part < folds; part++) {
    const split = await splitByPart(matrix, { parts, part, seed }, control);
    const inOrder = sequences && restrictSequences(sequences, split.train, split.itemOrder);
    const evalSet = await buildEvalSet(
      { matrix: split.train, explicit, sequences: inOrder },
      split,
      settings,
      control,
    );
    if (evalSet.users.length === 0) continue;
    baseline.push((await scoreBaseline(evalSet, { metrics, mapLength }, control)).metrics);
    for (const [at, run] of runs.entries()) {
      const clock = startTimer();
      const { fitted } = await fitModelConfig(
        run.config,
        evalSet.data.feedback,
        seed,
        silenceCallbacks(control),
      );
      const scores = await scoreEvalSet(fitted, evalSet, { metrics, mapLength }, control);
      run.scores.push(scores.metrics);
      poolFold(run.pooled, scores.byUser[metric], evalSet.users);
      run.seconds += clock();
      control.onProgress?.({
        step: "Cross-validating",
        done: part * runs.length + at + 1,
        total: folds * runs.length,
      });
    }
  }

  const ranked = runs.map(({ config, varied, scores, pooled, seconds }) => {
    const trial = {
      model: config.kind.name,
      options: varied,
      metrics: summariseFolds(metrics, scores),
      seconds,
    };
    const { mean } = trial.metrics[metric];
    return {
      config,
      trial,
      byUser: { [metric]: pooled },
      cost: mean === null ? Number.MAX_VALUE : lowerIsBetter(metric) ? mean : -mean,
    };
  });
  ranked.sort((a, b) => a.cost - b.cost);
  if (ranked[0].trial.metrics[metric].mean === null) {
    throw new InputError(
      `No fold has the rows to define ${metric}: that needs users with several songs, which others have heard too. ` +
        `Use more data, or train without tuning.`,
    );
  }
  const trials = ranked.map((run, at) => {
    const winnerLead = compareScores(run, ranked[0], metric);
    return { ...run.trial, ...(at > 0 && winnerLead.users > 0 && { winnerLead }) };
  });
  return {
    winner: ranked[0].config,
    tuning: { metric, folds, trials, baseline: summariseFolds(metrics, baseline) },
  };
}
