// Opens a folder that Spark's ALSModel saved, with no Spark.
import { existsSync } from "node:fs";
import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import type { SparseMatrix } from "../../compute/sparse.js";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { computeMean } from "../../core/sums.js";
import { quote } from "../../core/text.js";
import { readPlays } from "../../io/readers/plays.js";
import { reportSkipped } from "../../io/readers/skipped.js";
import { mergeSkipped } from "../../io/tables.js";
import { assembleMatrix } from "../../recs/data/matrix.js";
import { createRecommender } from "../../recs/recommender.js";
import type { Recommender } from "../../recs/inference/types.js";
import { createRecommenderState } from "../../recs/state.js";
import { type ImportOptions, importOptions } from "../options.js";
import { readSortedRows } from "../parquet.js";
import { readFactors, sparkSettings, buildAlsState } from "./factors.js";
import { MODEL_CLASS, type FactorSide, SIDES } from "./folder.js";

const metadataSchema = z.object({ class: z.string(), rank: z.int().min(1).max(2048).optional() });
const exportSchema = z.object({ trainedWith: importOptions.omit({ trainedOn: true }) });

async function readJson(file: Promise<string> | string): Promise<unknown> {
  try {
    return JSON.parse(await readFile(await file, "utf8"));
  } catch {
    return undefined;
  }
}

async function readRank(folder: string): Promise<number> {
  const parts = join(folder, "metadata");
  const first = readdir(parts).then((names) =>
    join(parts, names.sort().find((name) => name.startsWith("part-")) ?? ""),
  );
  const { data } = metadataSchema.safeParse(await readJson(first));
  if (data?.class === MODEL_CLASS && data.rank) return data.rank;
  throw new InputError(
    data && data.class !== MODEL_CLASS
      ? `${folder} holds Spark's ${quote(data.class)}, and Earmark opens only an ALSModel. ` +
          `In a pipeline or a cross-validator, pass the folder of that stage.`
      : `The Spark model in ${folder} is damaged: its metadata gives no class and rank. Restore it from a copy.`,
  );
}

/** A side's factors and ids: those of its id map if it has one, and otherwise Spark's own numbers. */
async function readSide(
  folder: string,
  side: FactorSide,
  rank: number,
  control: Control,
): Promise<{ factors: Float32Array; ids: IdIndex }> {
  const [numbers, ids] = [[] as number[], new IdIndex()];
  const factors = await readFactors(join(folder, SIDES[side].factors), rank, control, (id) =>
    numbers.push(id),
  );
  const map = join(folder, SIDES[side].ids);
  if (!existsSync(map)) for (const id of numbers) ids.add(String(id));
  else {
    for (const row of await readSortedRows<Record<string, string | number>>(map, ["id", side], control)) {
      if (Number(row.id) === numbers[ids.size]) ids.add(String(row[side]));
    }
  }
  if (ids.size === numbers.length && ids.size > 0) return { factors, ids };
  throw new InputError(
    `The Spark model in ${folder} is damaged: its ${side}s' ids do not match their factors. Restore it from a copy.`,
  );
}

async function readHistories(
  path: string,
  { users, items, explicit }: { users: IdIndex; items: IdIndex; explicit: boolean },
  control: Control,
): Promise<SparseMatrix> {
  const plays = await readPlays(path, control);
  const [rowOfUser, columnOfItem] = [plays.users.positionsIn(users), plays.items.positionsIn(items)];
  const layout = { rowOfUser, columnOfItem, rows: users.size, columns: items.size };
  const { matrix, rowCount } = await assembleMatrix(plays, layout, explicit ? "last" : "add", control);
  if (rowCount === 0) {
    throw new InputError(
      `No row of ${plays.source} has a user and a song of the model. Pass plays with the same ids.`,
    );
  }
  const skipped = mergeSkipped(plays.skipped, {
    "user or song not in the model": plays.user.length - rowCount,
  });
  reportSkipped({ source: plays.source, skipped }, control);
  return matrix;
}

function measureRatingScale(ratings: Float32Array = Float32Array.of(1)): {
  mean: number;
  least: number;
  most: number;
} {
  return {
    mean: computeMean(ratings),
    least: ratings.reduce((least, rating) => Math.min(least, rating)),
    most: ratings.reduce((most, rating) => Math.max(most, rating)),
  };
}

function warn(folder: string, { trainedOn, reg }: ImportOptions, explicit: boolean, control: Control): void {
  const gaps = [
    trainedOn === undefined &&
      "It holds no history, so heard songs can appear: pass its plays as `trainedOn`.",
    reg === undefined &&
      `New users are folded in with Spark's defaults for ${explicit ? "ratings" : "play counts"}: ` +
        `pass \`reg\`, \`alpha\` or \`explicit\` if it was trained otherwise.`,
  ].filter(Boolean);
  if (gaps.length > 0) control.onNotice?.([`${folder} is a Spark model.`, ...gaps].join(" "));
}

export async function importSparkAls(
  folder: string,
  given: ImportOptions,
  control: Control,
): Promise<Recommender> {
  const factors = await readRank(folder);
  const recorded = exportSchema.safeParse(await readJson(join(folder, "earmark.json"))).data?.trainedWith;
  const { trainedOn, explicit = false, ...trained } = { ...recorded, ...given };
  const settings = sparkSettings({ ...trained, factors }, explicit);
  const [users, items] = [
    await readSide(folder, "user", factors, control),
    await readSide(folder, "item", factors, control),
  ];
  const known = { users: users.ids, items: items.ids, explicit };
  const histories = trainedOn === undefined ? undefined : await readHistories(trainedOn, known, control);
  warn(folder, { trainedOn, ...trained }, explicit, control);
  const scale = explicit ? measureRatingScale(histories?.values) : undefined;
  const model = await buildAlsState({ settings, users: users.factors, items: items.factors, scale }, control);
  const state = createRecommenderState({ kind: "als", model, ...known, histories });
  return createRecommender(state, {
    name: "als",
    options: { rules: "spark", factors, ...trained },
    metrics: {},
  });
}
