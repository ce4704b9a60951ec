// Decides whether a new model may take the place of a saved one.
//
// A saved model has been refitted on all its rows, so it cannot be scored on the new model's hold-out: it has seen
// most of that. Nor can the new model's evaluated fit stand in for it, which lacks a fifth of what the old one knows.
// So the new settings get one more fit, on everything but some plays that the old model has not seen either.
import { type QueryEngine } from "./inference/engine.js";
import { playedCount } from "./state.js";
import { Random, streamSeed } from "../compute/random.js";
import { getRow, type SparseMatrix } from "../compute/sparse.js";
import { runTask } from "../compute/tasks.js";
import { type Control, silenceCallbacks } from "../core/control.js";
import { EarmarkError } from "../core/errors.js";
import type { IdIndex } from "../core/id-index.js";
import { sequence, sharedArray } from "../core/memory.js";
import { splitOptions } from "../core/options.js";
import { formatCount, formatScore, pluralize } from "../core/text.js";
import { readPlays } from "../io/readers/plays.js";
import type { Plays } from "../io/tables.js";
import { findRecsModel } from "./all-models.js";
import type { Split } from "./data/hold-out.js";
import type { PreparedPlays } from "./data/prepare.js";
import { firstRows, select } from "./data/select.js";
import { restrictSequences } from "./data/sequences.js";
import { recoverCount, type ValueRule } from "./data/values.js";
import type { ModelComparison } from "./evaluate/comparison.js";
import { compareOnTable, type RecsComparison } from "./evaluate/head-to-head.js";
import { type EvaluationSettings, lowerIsBetter } from "./evaluate/metric-keys.js";
import type { Recommender } from "./inference/types.js";
import { configureModel, type RecsModelConfig } from "./model-config.js";
import { findEntry } from "./models/sparse-algebra.js";
import { getEngine } from "./recommender.js";
import { trainRecommenders } from "./train.js";

/** With `unlessWorse`, the new model was worse than the saved one, which is untouched. The command line exits with 3. */
export class WorseModelError extends EarmarkError {
  override name = "WorseModelError";

  constructor(
    folder: string,
    /** Each check that the new model failed. */
    readonly reasons: { check: "users" | "songs" | "baseline" | "old model"; message: string }[],
  ) {
    const causes = reasons.map(({ message }) => message).join(" ");
    super(
      `Kept the model in ${folder}, since the new one is worse. ${causes} Check the data and options, or leave out \`unlessWorse\` to replace it.`,
    );
  }
}

type Reason = WorseModelError["reasons"][number];

export interface Replacement {
  folder: string;
  old: Recommender;
  model: Recommender;
  /** What `model` was fitted with, and on. */
  config: RecsModelConfig;
  prepared: PreparedPlays;
  /** From training. Absent if nothing was held out. */
  comparisons?: ModelComparison[];
  settings: EvaluationSettings & { seed: number; catalogue: boolean };
}

const HELD_SHARE = 0.2;
const MAX_USERS = 10_000;
/** With new plays from fewer users than this, the old model's settings are tested in its place. */
const MIN_USERS = 30;

const listPlayed = ({ catalogue, state }: QueryEngine): IdIndex =>
  catalogue.ids.select(sequence(playedCount(state)));

function findLoss(check: "users" | "songs", before: IdIndex, after: IdIndex): Reason[] {
  const lost = before.positionsIn(after).filter((position) => position < 0).length;
  if (lost <= before.size / 2) return [];
  return [
    {
      check,
      message: `It has lost ${formatCount(lost)} of the old model's ${formatCount(before.size)} ${check}.`,
    },
  ];
}

/** The old model's training matrix, and where the new data's users and songs are in it. */
type OldData = { matrix: SparseMatrix; rowOfUser: Int32Array; columnOfItem: Int32Array };

/** Marks some pairs of some users, among those that `old` lacks. Every user keeps a pair. */
export function markUnseenPairs({
  matrix,
  old,
  seed,
}: {
  matrix: SparseMatrix;
  old?: OldData;
  seed: number;
}): { parts: Uint8Array; users: number } {
  const random = new Random(streamSeed(seed, 8));
  const parts = sharedArray(Uint8Array, matrix.indices.length);
  let users = 0;
  for (const user of random.shuffle(sequence(matrix.rows))) {
    if (users === MAX_USERS) break;
    const oldRow = old?.rowOfUser[user] ?? 0;
    if (old && (oldRow < 0 || oldRow >= old.matrix.rows)) continue;
    const songs = getRow(matrix, user).indices;
    const unseen = Int32Array.from(songs.keys()).filter(
      (at) => !old || findEntry(old.matrix, oldRow, old.columnOfItem[songs[at]]) === undefined,
    );
    const count = Math.min(unseen.length, songs.length - 1, Math.ceil(HELD_SHARE * songs.length));
    if (count < 1) continue;
    for (const at of random.shuffle(unseen).subarray(0, count)) parts[matrix.offsets[user] + at] = 1;
    users++;
  }
  return { parts, users };
}

function toTable(
  { test, userAt, itemAt }: Pick<Split, "test" | "userAt" | "itemAt">,
  rule: ValueRule,
): Promise<Plays> {
  const user = Array.from({ length: test.rows }, (_, row) =>
    new Array<string>(getRow(test, row).indices.length).fill(userAt(row)),
  ).flat();
  const value = test.values.map((each) => recoverCount(each, rule));
  return readPlays(
    { user, item: Array.from(test.indices, itemAt), value },
    { userColumn: "user", itemColumn: "item", valueColumn: "value" },
  );
}

/** Two models, and plays that neither has seen. `isRefitted` means that `before` has only the old model's settings. */
type Trial = { before: Recommender; after: Recommender; plays: Plays; isRefitted: boolean };

async function prepareTrial(
  { old, model, config, prepared, settings }: Replacement,
  control: Control,
): Promise<Trial | undefined> {
  const { dataset, split } = prepared;
  if (split?.about.method === "file")
    return { before: old, after: model, plays: await toTable(split, dataset.values), isRefitted: false };

  const { users, items, feedback } = dataset;
  const engine = getEngine(old);
  const task = { module: import.meta.url, run: markUnseenPairs };
  const job = { matrix: dataset.histories, seed: settings.seed };
  const oldData = {
    matrix: engine.fitted.feedback.matrix,
    rowOfUser: users.positionsIn(engine.users),
    columnOfItem: items.positionsIn(engine.catalogue.ids),
  };
  let held = await runTask(task, { ...job, old: oldData }, control);
  const oldKind = findRecsModel(old.name);
  const canRefit =
    old.explicit === feedback.explicit && (!oldKind.readsOrder || feedback.sequences !== undefined);
  const isRefitted = held.users < MIN_USERS && canRefit;
  if (isRefitted) held = await runTask(task, job, control);
  if (held.users === 0) return undefined;

  const take = (isRest: boolean): Promise<SparseMatrix> =>
    select(dataset.histories, { portion: { parts: held.parts, part: 1, isRest } }, control);
  const histories = await take(true);
  const matrix = firstRows(histories, feedback.matrix.rows);
  const sequences =
    feedback.sequences && restrictSequences(feedback.sequences, matrix, sequence(matrix.columns));
  const rest = {
    ...prepared,
    split: undefined,
    dataset: { ...dataset, histories, feedback: { ...feedback, matrix, sequences } },
  };
  const oldConfigs = isRefitted
    ? [configureModel(oldKind, splitOptions(oldKind.options, old.options)[0], old.explicit)]
    : [];
  const { models } = await trainRecommenders(
    rest,
    [config, ...oldConfigs],
    { ...settings, holdout: 0, addsSongs: false },
    silenceCallbacks(control),
  );
  const ids = { userAt: (row: number) => users.idAt(row), itemAt: (column: number) => items.idAt(column) };
  return {
    before: models[1] ?? old,
    after: models[0],
    plays: await toTable({ test: await take(false), ...ids }, dataset.values),
    isRefitted,
  };
}

function checkBaseline({ name, explicit }: Recommender, comparisons: ModelComparison[]): Reason[] {
  const found = comparisons.findLast(({ b }) => b === name);
  // The popular model is the baseline, and one for trending songs is meant to differ from it.
  if (!found?.difference || name === "popular" || found.difference < 0 === lowerIsBetter(found.metric))
    return [];
  const baseline = explicit ? "always guessing the mean" : "the popular list";
  return [
    {
      check: "baseline",
      message: `It loses to ${baseline} by ${formatScore(Math.abs(found.difference))} of ${found.metric}.`,
    },
  ];
}

function describeTrial({ metric, scores, users }: RecsComparison, { isRefitted }: Trial): string {
  const rival = isRefitted ? "the old model's settings" : "the old model";
  return `On plays of ${pluralize(users, "user")} that neither has seen, the new model's ${metric} is ${formatScore(scores.b)}, against ${formatScore(scores.a)} for ${rival}.`;
}

/** Throws a `WorseModelError` if the old model should stay. */
export async function requireNoWorse(replacement: Replacement, control: Control): Promise<void> {
  const { folder, old, model, settings } = replacement;
  const [before, after] = [old, model].map(getEngine);
  const reasons = [
    ...findLoss("users", before.users, after.users),
    ...findLoss("songs", listPlayed(before), listPlayed(after)),
  ];
  const trial = reasons.length === 0 ? await prepareTrial(replacement, control) : undefined;
  const compared =
    trial &&
    (await compareOnTable([getEngine(trial.before), getEngine(trial.after)], trial.plays, settings, control));
  const isScored = trial && compared && compared.users > 0;
  const comparisons =
    replacement.comparisons ??
    (isScored
      ? (await trial.after.evaluate(trial.plays, { ...silenceCallbacks(control), sampleUsers: 0 }))
          .comparisons
      : []);
  reasons.push(...checkBaseline(model, comparisons));
  if (isScored && compared.better === "a")
    reasons.push({ check: "old model", message: describeTrial(compared, trial) });
  if (reasons.length > 0) throw new WorseModelError(folder, reasons);
  control.onNotice?.(
    isScored
      ? describeTrial(compared, trial)
      : `No play is new to both models, so the lists of the one in ${folder} were not compared.`,
  );
}
