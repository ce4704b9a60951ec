// The mljs packages: the JSON that they save and load, and calls to them. Each loads on first use.
import { createRequire } from "node:module";
import type { Matrix } from "ml-matrix";

const require = createRequire(import.meta.url);

/** A leaf, with one row of class shares that may stop short, or a split, where values `<` go left. */
export type CartNode =
  { distribution: number[][] } | { splitColumn: number; splitValue: number; left: CartNode; right: CartNode };

export interface CartJson {
  name: "DTClassifier";
  options: object;
  root: CartNode;
}

export interface ForestJson {
  name: "RFClassifier";
  /** Tree `t` calls column `indexes[t][c]` its column `c`. */
  baseModel: { estimators: CartJson[]; indexes: number[][]; [setting: string]: unknown };
}

/** Classifier `k` gives the log odds *against* class `k`, and the lowest wins. It has no intercept. */
export interface LogisticJson {
  name: "LogisticRegression";
  numberClasses: number;
  classifiers: { weights: number[][] }[];
}

type Learner<Rows, Labels> = new (options: object) => { train(rows: Rows, labels: Labels): void };

export interface Examples {
  rows: number[][];
  labels: number[];
}

function trainToJson<Json, Rows, Labels>(
  Model: Learner<Rows, Labels>,
  options: object,
  rows: Rows,
  labels: Labels,
): Json {
  const model = new Model(options);
  model.train(rows, labels);
  return JSON.parse(JSON.stringify(model)) as Json;
}

export function trainCart({ rows, labels }: Examples, options: object): CartJson {
  const cart = require("ml-cart") as { DecisionTreeClassifier: Learner<number[][], number[]> };
  return trainToJson(cart.DecisionTreeClassifier, options, rows, labels);
}

export function trainForest({ rows, labels }: Examples, options: object): ForestJson {
  const forest = require("ml-random-forest") as { RandomForestClassifier: Learner<number[][], number[]> };
  return trainToJson(forest.RandomForestClassifier, options, rows, labels);
}

/** The labels must be 0, 1, … with none left out. */
export function trainLogistic({ rows, labels }: Examples, options: object): LogisticJson {
  const matrices = require("ml-matrix") as { Matrix: typeof Matrix };
  const Model = require("ml-logistic-regression") as Learner<Matrix, Matrix>;
  return trainToJson(Model, options, new matrices.Matrix(rows), matrices.Matrix.columnVector(labels));
}
