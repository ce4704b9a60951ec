// Writes a folder that Spark's ALSModel.load reads, with no Spark.
import { randomUUID } from "node:crypto";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { ParquetWriter as Writer } from "hyparquet-writer";
import { openCatalogue } from "../../recs/inference/engine.js";
import { yieldOrAbort, type Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { resizeArray } from "../../core/memory.js";
import { recoverObjective } from "../../recs/models/als/fold-in.js";
import { type AlsState, computeLayout, isAlsState } from "../../recs/models/als/state.js";
import type { RecommenderState } from "../../recs/state.js";
import { MODEL_CLASS, type FactorSide, SIDES } from "./folder.js";

const ROWS_PER_GROUP = 2 ** 13;

interface FactorRows {
  side: FactorSide;
  ids: IdIndex;
  count: number;
  /** 0 for each row to leave out. */
  available?: Uint8Array;
  factorsAt(row: number): number[];
}

/** Ids that are already Spark's kind stay as they are, so that tables on the cluster need no join. */
function areSparkIds({ ids, count }: FactorRows): boolean {
  for (let row = 0; row < count; row++) if (String(Number(ids.idAt(row)) | 0) !== ids.idAt(row)) return false;
  return true;
}

type SchemaElement = Writer["schema"][number];

const FEATURES_SCHEMA: SchemaElement[] = [
  { name: "features", repetition_type: "OPTIONAL", num_children: 1, converted_type: "LIST" },
  { name: "list", repetition_type: "REPEATED", num_children: 1 },
  { name: "element", repetition_type: "REQUIRED", type: "FLOAT" },
];

async function writeSide(rows: FactorRows, folder: string, control: Control): Promise<void> {
  const { fileWriter, ParquetWriter } = await import("hyparquet-writer");
  const { side, ids, count } = rows;
  const keepsIds = areSparkIds(rows);
  const openFile = async (name: string, column: SchemaElement[]): Promise<Writer> => {
    await mkdir(join(folder, name));
    const id: SchemaElement = { name: "id", repetition_type: "REQUIRED", type: "INT32" };
    const schema = [{ name: "root", num_children: 2 }, id, ...column];
    return new ParquetWriter({ writer: fileWriter(join(folder, name, "part-00000.parquet")), schema });
  };
  const factorFile = await openFile(SIDES[side].factors, FEATURES_SCHEMA);
  const idFile = await openFile(SIDES[side].ids, [
    { name: side, repetition_type: "OPTIONAL", type: "BYTE_ARRAY", converted_type: "UTF8" },
  ]);
  for (let start = 0; start < count; start += ROWS_PER_GROUP) {
    const group = Array.from(
      { length: Math.min(ROWS_PER_GROUP, count - start) },
      (_, at) => start + at,
    ).filter((row) => rows.available?.[row] !== 0);
    const names = group.map((row) => ids.idAt(row));
    const id = { name: "id", data: keepsIds ? names.map(Number) : group };
    const features = { name: "features", data: group.map((row) => rows.factorsAt(row)) };
    await factorFile.write({ columnData: [id, features], rowGroupSize: ROWS_PER_GROUP });
    await idFile.write({ columnData: [id, { name: side, data: names }], rowGroupSize: ROWS_PER_GROUP });
    control.onProgress?.({
      step: `Writing ${side} factors`,
      done: Math.min(count, start + ROWS_PER_GROUP),
      total: count,
    });
    await yieldOrAbort(control);
  }
  await factorFile.finish();
  await idFile.finish();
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

/** Gives the state to write, and refuses any other model. */
export function check({ kind, model }: RecommenderState): AlsState {
  if (isAlsState(model)) return model;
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
  const model = check(state);
  if (state.content?.played.terms.length) {
    control.onNotice?.(
      "Spark's ALSModel holds the factors alone, so its lists will lack what the catalogue adds to this model's.",
    );
  }
  const { hasBiases } = recoverObjective(model);
  const { width, used } = computeLayout(model.settings.factors, hasBiases);
  const describeSide = (
    side: FactorSide,
    ids: IdIndex,
    factors: Float32Array,
    mean?: number,
  ): FactorRows => ({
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
  const mean = hasBiases ? model.scale?.mean : undefined;
  await writeSide(describeSide("user", IdIndex.unpack(state.users), model.users, mean), folder, control);
  const unplayed = state.unplayed?.factors ?? new Float32Array(0);
  const items = resizeArray(model.items, model.items.length + unplayed.length);
  items.set(unplayed, model.items.length);
  const { ids, available } = openCatalogue(state);
  await writeSide({ ...describeSide("item", ids, items), available }, folder, control);
  await writeMetadata(folder, used);
  const { rules, confidence, reg, alpha, nonnegative } = model.settings;
  const followsSpark = rules === "spark" && confidence === "linear";
  const trainedWith = {
    explicit: state.explicit,
    ...(followsSpark && { reg, nonnegative, ...(!state.explicit && { alpha }) }),
  };
  return { model: state.kind, rank: used, trainedWith };
}
