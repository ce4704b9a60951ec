// The rows behind a classifier's scores: the joined features, the split and the held-out predictions.
import { splitRange } from "../../compute/ranges.js";
import { type Control, silenceCallbacks } from "../../core/control.js";
import { type Classifier, getClassifierState } from "../../genre/classifier.js";
import type { LabelledFeatures } from "../../genre/data/classes.js";
import type { Dataset } from "../../genre/data/dataset.js";
import type { LoadedData } from "../../genre/data/load.js";
import { getRowId } from "../../genre/data/row-names.js";
import { findTrainingRows } from "../../genre/leaks/training-rows.js";
import { predictGenres } from "../../genre/predict.js";
import { joinGenres } from "../../io/columns/genre-sets.js";
import { textAt } from "../../io/columns/texts.js";
import type { Cell } from "../text/table.js";
import { batchRows, type Column, type DataTable } from "./data-table.js";

/** Some rows of a table, with their classes. */
export interface LabelledRows {
  dataset: Dataset;
  table: LabelledFeatures;
}

const ROWS_PER_BATCH = 2 ** 12;

function getClassName({ classes, labels, labelSets }: Dataset, row: number): string {
  const members = labelSets ? labelSets.sets[labelSets.codes[row]] : [labels[row]];
  return joinGenres(members.map((k) => classes[k]));
}

function buildFeaturesTable(name: string, table: LabelledFeatures, rows: Int32Array): DataTable {
  function* listRows(): Generator<Cell[]> {
    for (const row of rows) {
      const values = table.columns.map((column) => (Number.isFinite(column[row]) ? column[row] : null));
      yield [getRowId(table, row), textAt(table.labels, row), ...values];
    }
  }
  const features = table.names.map((feature): Column => [feature, "float32"]);
  return {
    name,
    columns: [["id", "text"], ["genre", "text"], ...features],
    rowCount: rows.length,
    batches: () => batchRows(listRows()),
  };
}

function buildSplitTable(train: LabelledRows, test: LabelledRows): DataTable {
  function* listRows(): Generator<Cell[]> {
    for (const [side, { dataset, table }] of Object.entries({ train, test })) {
      for (const row of dataset.rows) yield [getRowId(table, row), getClassName(dataset, row), side];
    }
  }
  return {
    name: "split",
    columns: ["id", "label", "split"].map((name) => [name, "text"]),
    rowCount: train.dataset.rows.length + test.dataset.rows.length,
    batches: () => batchRows(listRows()),
  };
}

/** `isTrainingRow` has an entry for each row of the set, where some may be the model's own. */
function buildPredictionsTable(
  models: Classifier[],
  { dataset, table }: LabelledRows,
  control: Control,
  isTrainingRow?: Uint8Array,
): DataTable {
  const { classes, columns, rows } = dataset;
  async function* predictRows(model: Classifier): AsyncGenerator<Cell[][]> {
    const state = getClassifierState(model);
    for (const { start, end } of splitRange(rows.length, ROWS_PER_BATCH)) {
      const batch = await predictGenres(state, columns, rows.subarray(start, end), silenceCallbacks(control));
      yield batch.map(({ genre, genres, probabilities }, at) => [
        model.name,
        getRowId(table, rows[start + at]),
        getClassName(dataset, rows[start + at]),
        joinGenres(genres ?? [genre]),
        ...(isTrainingRow ? [isTrainingRow[start + at] === 1] : []),
        ...classes.map((name) => probabilities[name]),
      ]);
    }
  }
  return {
    name: "predictions",
    columns: [
      ...["model", "id", "label", "predicted"].map((name): Column => [name, "text"]),
      ...(isTrainingRow ? [["isTrainingRow", "boolean"] as const] : []),
      ...classes.map((name): Column => [name, "float64"]),
    ],
    rowCount: models.length * rows.length,
    async *batches() {
      for (const model of models) yield* predictRows(model);
    },
  };
}

export function listTrainingTables(loaded: LoadedData, models: Classifier[], control: Control): DataTable[] {
  const { train, test, table, testTable } = loaded;
  if (!test) return [buildFeaturesTable("features", table, train.rows)];
  const heldOut = { dataset: test, table: testTable };
  const features =
    testTable === table
      ? [buildFeaturesTable("features", table, Int32Array.from([...train.rows, ...test.rows]).sort())]
      : [
          buildFeaturesTable("features", table, train.rows),
          buildFeaturesTable("test-features", testTable, test.rows),
        ];
  return [
    ...features,
    buildSplitTable({ dataset: train, table }, heldOut),
    buildPredictionsTable(models, heldOut, control),
  ];
}

export async function listEvaluationTables(
  scored: LabelledRows,
  model: Classifier,
  control: Control,
): Promise<DataTable[]> {
  const { dataset, table } = scored;
  const isTrainingRow = await findTrainingRows(getClassifierState(model), dataset, table, control);
  return [
    buildFeaturesTable("features", table, dataset.rows),
    buildPredictionsTable([model], scored, control, isTrainingRow),
  ];
}
