import type { Control } from "../core/control.js";
import { gather } from "../core/memory.js";
import { fitConcurrently } from "./concurrent.js";
import { type Balance, classShares, rebalance, sharesOf } from "./data/balance.js";
import { classCounts, type Dataset } from "./data/dataset.js";
import { preparationFor, prepare } from "./data/prepare.js";
import { requireFeatures, selectFeatures, type Selection } from "./data/prune.js";
import { genreKind } from "./models/table.js";
import type { Engine, Member } from "./state.js";

/** With the rows and the seed, this decides a fitted model. */
export interface Recipe {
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
  private readonly selections = new Map<number, Promise<Selection>>();

  constructor(
    readonly train: Dataset,
    readonly seed: number,
  ) {
    this.counts = classCounts(train);
    this.shares = sharesOf(this.counts);
  }

  /** The columns to use under this limit, worked out once for all models. */
  select(maxCorrelation: number, control: Control): Promise<Selection> {
    const selection =
      this.selections.get(maxCorrelation) ?? selectFeatures(this.train, maxCorrelation, control);
    this.selections.set(maxCorrelation, selection);
    return selection;
  }

  async fitAll(recipes: Recipe[], control: Control): Promise<Member[]> {
    if (recipes.length === 1) return [await this.fit(recipes[0], control)];
    let done = 0;
    const fitOne = async (recipe: Recipe): Promise<Member> => {
      const member = await this.fit(recipe, { ...control, onProgress: undefined });
      control.onProgress?.({ step: "Fitting the blend", done: ++done, total: recipes.length });
      return member;
    };
    return fitConcurrently(this.train, recipes, fitOne, control);
  }

  async fit(recipe: Recipe, control: Control): Promise<Member> {
    const { train, seed } = this;
    const { model, engine, weight } = recipe;
    const kind = genreKind(model, engine);
    const selection = await this.select(recipe.maxCorrelation, control);
    requireFeatures(selection, train.rows.length);
    const preparation = preparationFor(kind.input, selection);
    const { rows, weights } = rebalance(train, recipe.balance, seed);
    const columns = await prepare(preparation, train.columns, rows, control);
    const set = {
      columns,
      labels: gather(train.labels, rows),
      classCount: train.classes.length,
      weights,
      seed,
    };
    const state = await kind.fit(set, recipe.options, control);
    // Bayes' rule: a model fitted on shares s′ gives q ∝ p × s′ / s, where s are the true shares.
    const correction = classShares(set).map((share, k) => (share > 0 ? this.shares[k] / share : 0));
    return { model, engine, preparation, state, correction, weight };
  }
}
