// The rows behind a recommender's scores: the cleaned plays, the split and the held-out predictions.
import type { SparseMatrix } from "../../compute/sparse.js";
import type { Split } from "../../recs/data/hold-out.js";
import type { PreparedPlays } from "../../recs/data/prepare.js";
import type { HeldOutPredictions } from "../../recs/evaluate/predictions.js";
import type { Cell } from "../text/table.js";
import { batchRows, type Column, type DataTable } from "./data-table.js";

type Ids = Pick<Split, "userAt" | "itemAt">;

const idColumns: Column[] = [
  ["user", "text"],
  ["item", "text"],
];

function buildPlaysTable(name: string, matrix: SparseMatrix, ids: Ids, explicit: boolean): DataTable {
  const { offsets, indices, values } = matrix;
  function* listRows(): Generator<Cell[]> {
    // Decoding an id costs more than the rest of a row, so each is decoded once.
    const items = Array.from({ length: matrix.columns }, (_, column) => ids.itemAt(column));
    for (let row = 0; row < matrix.rows; row++) {
      const user = ids.userAt(row);
      for (let at = offsets[row]; at < offsets[row + 1]; at++) yield [user, items[indices[at]], values[at]];
    }
  }
  return {
    name,
    columns: [...idColumns, [explicit ? "rating" : "plays", "float32"]],
    rowCount: offsets[matrix.rows],
    batches: () => batchRows(listRows()),
  };
}

function listSplitTables(split: Split, explicit: boolean): DataTable[] {
  const { train, test, revealed, itemAt } = split;
  const trainIds = { itemAt, userAt: (row: number) => split.trainUserAt?.(row) ?? split.userAt(row) };
  return [
    buildPlaysTable("split-train", train, trainIds, explicit),
    buildPlaysTable("split-test", test, split, explicit),
    ...(revealed?.indices.length ? [buildPlaysTable("split-fold-in", revealed, split, explicit)] : []),
  ];
}

function buildPredictionsTable(all: HeldOutPredictions[]): DataTable {
  const [{ split, explicit }] = all;
  function* listRows(): Generator<Cell[]> {
    for (const { model, users } of all) {
      for (const { row, items, scores, actual } of users) {
        const user = split.userAt(row);
        for (const [at, item] of items.entries()) {
          const figures = explicit ? [actual[at], scores[at]] : [at + 1, scores[at], actual[at] === 1];
          yield [model, user, split.itemAt(item), ...figures];
        }
      }
    }
  }
  const figures: Column[] = explicit
    ? [
        ["rating", "float32"],
        ["predicted", "float32"],
      ]
    : [
        ["rank", "integer"],
        ["score", "float32"],
        ["isHeldOut", "boolean"],
      ];
  return {
    name: "predictions",
    columns: [["model", "text"], ...idColumns, ...figures],
    rowCount: all.flatMap(({ users }) => users).reduce((total, { items }) => total + items.length, 0),
    batches: () => batchRows(listRows()),
  };
}

export function listTrainingTables(
  { dataset, split }: PreparedPlays,
  predictions: HeldOutPredictions[],
): DataTable[] {
  const { users, items, feedback } = dataset;
  const ids: Ids = { userAt: (row) => users.idAt(row), itemAt: (column) => items.idAt(column) };
  return [
    buildPlaysTable("plays", feedback.matrix, ids, feedback.explicit),
    ...(split ? listSplitTables(split, feedback.explicit) : []),
    ...(predictions.length > 0 ? [buildPredictionsTable(predictions)] : []),
  ];
}

export function listEvaluationTables(predictions: HeldOutPredictions): DataTable[] {
  const { split, explicit } = predictions;
  return [buildPlaysTable("plays", split.test, split, explicit), buildPredictionsTable([predictions])];
}
