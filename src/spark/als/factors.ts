// From Spark's factors to the state of an ordinary ALS model.
import { alignedMatrix } from "../../compute/dense.js";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { parseOptions } from "../../core/options.js";
import { alsOptions, type AlsSettings } from "../../recs/models/als/options.js";
import { buildObjective, resolveAlsSettings } from "../../recs/models/als/rules.js";
import {
  type AlsState,
  createAlsState,
  computeLayout,
  type RatingScale,
} from "../../recs/models/als/state.js";
import { readSortedRows, scanRows } from "../parquet.js";

/** Every ALS setting, under Spark's rules unless `given` names others. No default of those depends on the data. */
export function sparkSettings(given: object, explicit: boolean): AlsSettings {
  return resolveAlsSettings(parseOptions(alsOptions, { rules: "spark", ...given }), explicit, {
    users: 0,
    items: 0,
    entries: 0,
  });
}

/** Those that apply, which leaves out the weights of play counts for ratings. */
export function reportedSettings(
  { alpha, confidence, ...others }: AlsSettings,
  explicit: boolean,
): Record<string, unknown> {
  return explicit ? others : { ...others, alpha, confidence };
}

/** One side's factors in the order of their ids. `onId` hears each id in turn. */
export async function readFactors(
  folder: string,
  rank: number,
  control: Control,
  onId: (id: number) => void = () => {},
): Promise<Float32Array> {
  const { width } = computeLayout(rank, false);
  const ids = await readSortedRows<{ id: number }>(folder, ["id"], control);
  const rowById = new Map(ids.map(({ id }, row) => [id, row]));
  for (const { id } of ids) onId(Number(id));
  const factors = alignedMatrix(ids.length, width);
  for await (const rows of scanRows<{ id: number; features?: number[] | null }>(
    folder,
    ["id", "features"],
    control,
  )) {
    for (const { id, features } of rows) {
      if (features?.length !== rank || !features.every(Number.isFinite)) {
        throw new InputError(
          `Spark's factors in ${folder} are not ${rank} finite numbers each. ` +
            `Train the model again; if the values are huge, scale them down or raise the regularisation.`,
        );
      }
      factors.set(features, (rowById.get(id) ?? 0) * width);
    }
  }
  return factors;
}

/** `scale` is present for ratings. */
export function buildAlsState(
  {
    scale,
    ...trained
  }: { settings: AlsSettings; users: Float32Array; items: Float32Array; scale?: RatingScale },
  control: Control,
): Promise<AlsState> {
  const { settings } = trained;
  const learned = scale ? { scale } : { weighting: { confidence: settings.confidence, scale: 1 } };
  return createAlsState(
    { ...trained, ...learned },
    buildObjective(settings, scale !== undefined, 0),
    control,
  );
}
