// Writes a folder that Spark's ALSModel.load reads, with no Spark.
import { randomUUID } from "node:crypto";
import { mkdir, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { DuckDBConnection } from "@duckdb/node-api";
import { yieldOrAbort, type Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { resizeArray } from "../../core/memory.js";
import { withDuckDb } from "../../io/formats/duckdb.js";
import { recoverObjective } from "../../recs/models/als/fold-in.js";
import { type AlsState, computeLayout } from "../../recs/models/als/state.js";
import type { RecommenderState } from "../../recs/state.js";
import { MODEL_CLASS, type FactorSide, SIDES } from "./folder.js";

const ROWS_PER_TURN = 2 ** 12;

interface FactorRows {
  side: FactorSide;
  ids: IdIndex;
  count: number;
  factorsAt(row: number): number[];
}

/** Ids that are already Spark's kind stay as they are, so that tables on the cluster need no join. */
function areSparkIds({ ids, count }: FactorRows): boolean {
  for (let row = 0; row < count; row++) if (String(Number(ids.idAt(row)) | 0) !== ids.idAt(row)) return false;
  return true;
}

async function writeSide(
  database: DuckDBConnection,
  rows: FactorRows,
  folder: string,
  control: Control,
): Promise<void> {
  const { FLOAT, LIST } = await import("@duckdb/node-api");
  const { side, ids, count } = rows;
  const keepsIds = areSparkIds(rows);
  await database.run(`create or replace table side (id integer, "${side}" varchar, features float[])`);
  const appender = await database.createAppender("side");
  for (let row = 0; row < count; row++) {
    appender.appendInteger(keepsIds ? Number(ids.idAt(row)) : row);
    appender.appendVarchar(ids.idAt(row));
    appender.appendList(rows.factorsAt(row), LIST(FLOAT));
    appender.endRow();
    if (row % ROWS_PER_TURN !== 0) continue;
    control.onProgress?.({ step: `Writing ${side} factors`, done: row, total: count });
    await yieldOrAbort(control);
  }
  appender.closeSync();
  for (const [name, column] of [
    [SIDES[side].factors, "features"],
    [SIDES[side].ids, side],
  ]) {
    await mkdir(join(folder, name));
    const file = resolve(folder, name, "part-00000.parquet");
    await database.run(`copy (select id, "${column}" from side) to $1 (format parquet)`, [file]);
  }
}

async function writeMetadata(folder: string, rank: number): Promise<void> {
  const metadata = {
    class: MODEL_CLASS,
    timestamp: Date.now(),
    // The oldest release whose layout this is.
    sparkVersion: "3.0.0",
    uid: `ALS_${randomUUID().slice(-12)}`,
    paramMap: { userCol: "user", itemCol: "item" },
    defaultParamMap: { predictionCol: "prediction", coldStartStrategy: "nan", blockSize: 4096 },
    rank,
  };
  await mkdir(join(folder, "metadata"));
  await writeFile(join(folder, "metadata", "part-00000"), `${JSON.stringify(metadata)}\n`);
}

export function check({ kind }: RecommenderState): void {
  if (kind === "als") return;
  throw new InputError(
    `Spark's ALSModel holds factors, and the ${kind} model has none. Train one with \`model: "als"\`.`,
  );
}

export async function write(
  state: RecommenderState,
  folder: string,
  _: unknown,
  control: Control,
): Promise<object> {
  const model = state.model as AlsState;
  const { hasBiases } = recoverObjective(model);
  const { width, used } = computeLayout(model.settings.factors, hasBiases);
  const rowsOf = (side: FactorSide, ids: IdIndex, factors: Float32Array, mean?: number): FactorRows => ({
    side,
    ids,
    count: factors.length / width,
    factorsAt(row) {
      const numbers = Array.from(factors.subarray(row * width, row * width + used));
      // Biases ride along as two more factors. Spark has no mean, so it joins the user's bias.
      if (mean !== undefined) numbers[model.settings.factors] += mean;
      return numbers;
    },
  });
  await withDuckDb(control, async (database) => {
    const mean = hasBiases ? model.scale?.mean : undefined;
    await writeSide(
      database,
      rowsOf("user", IdIndex.unpack(state.users), model.users, mean),
      folder,
      control,
    );
    const unplayed = state.unplayed?.factors ?? new Float32Array(0);
    const items = resizeArray(model.items, model.items.length + unplayed.length);
    items.set(unplayed, model.items.length);
    await writeSide(database, rowsOf("item", IdIndex.unpack(state.items), items), folder, control);
  });
  await writeMetadata(folder, used);
  const { rules, confidence, reg, alpha, nonnegative } = model.settings;
  const followsSpark = rules === "spark" && confidence === "linear";
  const trainedWith = {
    explicit: state.explicit,
    ...(followsSpark && { reg, nonnegative, ...(!state.explicit && { alpha }) }),
  };
  return { model: state.kind, rank: used, trainedWith };
}
