// The layout of the folder that Spark's ALSModel saves, with the id maps that Earmark adds to it.
import { existsSync } from "node:fs";
import { join } from "node:path";

export const MODEL_CLASS = "org.apache.spark.ml.recommendation.ALSModel";

export const SIDES = {
  user: { factors: "userFactors", ids: "userIds" },
  item: { factors: "itemFactors", ids: "itemIds" },
};

export type FactorSide = keyof typeof SIDES;

/** Whether Spark saved something in `folder`, be it an ALS model or not. */
export function isSparkFolder(folder: string): boolean {
  return (
    typeof folder === "string" &&
    ["metadata/part-00000", "metadata/_SUCCESS", "itemFactors"].some((entry) =>
      existsSync(join(folder, entry)),
    )
  );
}
