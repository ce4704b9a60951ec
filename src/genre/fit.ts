import type { Control } from "../core/control.js";
import { gather } from "../core/memory.js";
import { fitConcurrently } from "./concurrent.js";
import { type Balance, classShares, rebalance, toShares } from "./data/balance.js";
import { binarise, countClasses, type Dataset } from "./data/dataset.js";
import { fitPreprocessing, preprocess } from "./data/preprocess.js";
import { requireFeatures, selectFeatures, type FeatureSelection } from "./data/select-features.js";
import { findGenreModel } from "./models/table.js";
import type { Engine, FittedEstimator } from "./state.js";

/** With the rows and the seed, this decides a fitted model. */
export interface EstimatorConfig {
  model: string;
  engine: Engine;
  /** The model's own, checked and complete. */
  options: Record<string, unknown>;
  balance: Balance;
  maxCorrelation: number;
  /** Its share of a blend. */
  weight: number;
}

/** Fits models to one set of training rows. Everything that is learnt from data is learnt here, from them alone. */
export class Fitter {
  readonly counts: Int32Array;
  readonly shares: Float64Array;

  constructor(
    readonly train: Dataset,
    readonly seed: number,
    private readonly selections = new Map<number, Promise<FeatureSelection>>(),
  ) {
    this.counts = countClasses(train);
    this.shares = toShares(this.counts);
  }

  /** For one genre of multi-label data. The rows are the same, so the choice of columns is shared. */
  forGenre(k: number): Fitter {
    return new Fitter(binarise(this.train, k), this.seed, this.selections);
  }

  /** The columns to use under this limit, worked out once for all models. */
  select(maxCorrelation: number, control: Control): Promise<FeatureSelection> {
    const selection =
      this.selections.get(maxCorrelation) ?? selectFeatures(this.train, maxCorrelation, control);
    this.selections.set(maxCorrelation, selection);
    return selection;
  }

  async fitAll(estimators: EstimatorConfig[], control: Control): Promise<FittedEstimator[]> {
    if (estimators.length === 1) return [await this.fit(estimators[0], control)];
    let done = 0;
    const fitOne = async (estimator: EstimatorConfig): Promise<FittedEstimator> => {
      const member = await this.fit(estimator, { ...control, onProgress: undefined });
      control.onProgress?.({ step: "Fitting the blend", done: ++done, total: estimators.length });
      return member;
    };
    return fitConcurrently(this.train, estimators, fitOne, control);
  }

  async fit(estimator: EstimatorConfig, control: Control): Promise<FittedEstimator> {
    const { train, seed } = this;
    const { model, engine, weight } = estimator;
    const kind = findGenreModel(model, engine);
    const selection = await this.select(estimator.maxCorrelation, control);
    requireFeatures(selection, train.rows.length);
    const preparation = fitPreprocessing(kind.input, selection);
    const { rows, weights } = rebalance(train, estimator.balance, seed);
    const columns = await preprocess(preparation, train.columns, rows, control);
    const set = {
      columns,
      labels: gather(train.labels, rows),
      classCount: train.classes.length,
      weights,
      groups: train.groups && gather(train.groups, rows),
      seed,
    };
    const state = await kind.fit(set, estimator.options, control);
    // Bayes' rule: a model fitted on shares s′ gives q ∝ p × s′ / s, where s are the true shares.
    const correction = classShares(set).map((share, k) => (share > 0 ? this.shares[k] / share : 0));
    return { model, engine, preparation, state, correction, weight };
  }
}
