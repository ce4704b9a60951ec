// Two finished models on one table. They may have been trained on different data, so three rules keep it fair:
// only users whom both were fitted on are scored; a play that either has seen is not a target; and neither may list
// a song from the other's history, which could never be a hit.
import { z } from "zod";
import { getRow, type SparseMatrix } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { InputError, OptionError } from "../../core/errors.js";
import { seedOption } from "../../core/options.js";
import { mergeSkipped, type Plays, type Skipped } from "../../io/tables.js";
import { selectPlays, splitWithTestTable } from "../data/hold-out.js";
import { positionsWhere } from "../data/numbering.js";
import { allocateMatrix } from "../data/select.js";
import type { QueryEngine } from "../inference/engine.js";
import { findEntry } from "../models/sparse-algebra.js";
import { compareScores, type ModelComparison } from "./comparison.js";
import { buildEvalSet, type Scores, scoreEvalSet } from "./evaluate.js";
import { defaultMetric, evaluationOptions, isRatingMetric, metricOption } from "./metric-keys.js";

export const headToHeadOptions = z.object({
  metric: metricOption
    .optional()
    .describe("what to compare by (default: ndcg@10; for two models of ratings, rmse)"),
  evalUsers: evaluationOptions.shape.evalUsers,
  seed: seedOption,
});

/** The JSON of `earmark recs compare`, for `b` less `a`. */
export interface RecsComparison extends ModelComparison {
  scores: { a: number | null; b: number | null };
  /** The test table, with the rows that could not be read or did not count. */
  data: { source: string; rows: number; skipped: Skipped };
}

type Contender = Pick<QueryEngine, "state" | "fitted" | "users" | "catalogue">;

/** A model's training matrix, and where a table's users and songs are in it, or −1. */
type LocatedTable = { matrix: SparseMatrix; rowOfUser: Int32Array; columnOfItem: Int32Array };

const within = (positions: Int32Array, size: number): Int32Array =>
  positions.map((at) => (at < size ? at : -1));

function locate({ fitted, users, catalogue }: Contender, plays: Plays): LocatedTable {
  const { matrix } = fitted.feedback;
  return {
    matrix,
    rowOfUser: within(plays.users.positionsIn(users), matrix.rows),
    columnOfItem: within(plays.items.positionsIn(catalogue.ids), matrix.columns),
  };
}

/** A rating can be predicted only for a song that the model has, so with `needsSongs` both must have it. */
export function findFairRows(
  job: Pick<Plays, "user" | "item"> & { sides: LocatedTable[]; needsSongs: boolean },
): { rows: Int32Array; skipped: Skipped } {
  const { user, item, sides, needsSongs } = job;
  const hasSeen = ({ matrix, rowOfUser, columnOfItem }: LocatedTable, row: number): boolean =>
    findEntry(matrix, rowOfUser[user[row]], columnOfItem[item[row]]) !== undefined;
  function findFault(row: number): string | undefined {
    if (sides.some(({ rowOfUser }) => rowOfUser[user[row]] < 0)) return "user not in both models";
    if (sides.some((side) => hasSeen(side, row))) return "song already in the user's history";
    if (needsSongs && sides.some(({ columnOfItem }) => columnOfItem[item[row]] < 0))
      return "song not in both models";
    return undefined;
  }
  const skipped: Skipped = {};
  const rows = positionsWhere(user.length, (row) => {
    const fault = findFault(row);
    if (fault) skipped[fault] = (skipped[fault] ?? 0) + 1;
    return !fault;
  });
  return { rows, skipped };
}

type Side = { matrix: SparseMatrix; users: Int32Array };

/** The shape of `own.matrix`, with each of its listed users' songs in either model. */
export function uniteHistories({
  own,
  other,
  ownColumns,
}: {
  own: Side;
  other: Side;
  ownColumns: Int32Array;
}): SparseMatrix {
  const lengths = new Int32Array(own.matrix.rows);
  const rows = Array.from(own.users, (user, at) => {
    const more = getRow(other.matrix, other.users[at]).indices.map((song) => ownColumns[song]);
    const songs = Int32Array.from(
      new Set([...getRow(own.matrix, user).indices, ...more.filter((song) => song >= 0)]),
    );
    lengths[user] = songs.length;
    return songs.sort();
  });
  const united = allocateMatrix(lengths, own.matrix.columns);
  rows.forEach((songs, at) => united.indices.set(songs, united.offsets[own.users[at]]));
  return united;
}

/** `users` is 0 if no row of the table is new to both. */
export async function compareOnTable(
  contenders: [Contender, Contender],
  table: Plays,
  settings: z.output<typeof headToHeadOptions>,
  control: Control,
): Promise<RecsComparison> {
  const [a, b] = contenders;
  const { metric = defaultMetric(a.state.explicit && b.state.explicit) } = settings;
  if (metric.startsWith("coverage"))
    throw new OptionError(
      "metric",
      "cannot be a coverage, which is not a score for each user. Choose another.",
    );
  const module = import.meta.url;
  const located = contenders.map((each) => locate(each, table));
  const job = { user: table.user, item: table.item, sides: located, needsSongs: isRatingMetric(metric) };
  const { rows, skipped } = await runTask({ module, run: findFairRows }, job, control);
  if (skipped["user not in both models"] === table.user.length) {
    throw new InputError(
      `No user in ${table.source} is in both models, so nothing can be compared. Check that all three use the same ids.`,
    );
  }

  const plays = selectPlays(table, rows);
  const splits = [];
  for (const { users, catalogue, fitted, state } of contenders) {
    const known = { users, items: catalogue.ids, feedback: fitted.feedback, values: state.values };
    splits.push(await splitWithTestTable(known, plays, control, true));
  }
  const { users, coverage } = await buildEvalSet(a.fitted.feedback, splits[0], settings, control);
  const sides = [
    { matrix: located[0].matrix, users },
    { matrix: located[1].matrix, users: users.map((user) => b.users.indexOf(a.users.idAt(user))) },
  ];
  const scores: Scores[] = [];
  for (const [at, { fitted, catalogue }] of contenders.entries()) {
    const own = sides[at];
    const ownColumns = within(
      contenders[1 - at].catalogue.ids.positionsIn(catalogue.ids),
      own.matrix.columns,
    );
    const excluded = await runTask(
      { module, run: uniteHistories },
      { own, other: sides[1 - at], ownColumns },
      control,
    );
    const evalSet = {
      data: { feedback: fitted.feedback, test: splits[at].test, excluded },
      users: own.users,
      coverage,
    };
    scores.push(
      await scoreEvalSet(fitted, evalSet, { metrics: [metric] }, control, `Evaluating ${fitted.kind}`),
    );
  }
  return {
    a: a.state.kind,
    b: b.state.kind,
    ...compareScores(scores[0], scores[1], metric),
    scores: { a: scores[0].metrics[metric], b: scores[1].metrics[metric] },
    data: { source: table.source, rows: table.user.length, skipped: mergeSkipped(table.skipped, skipped) },
  };
}
