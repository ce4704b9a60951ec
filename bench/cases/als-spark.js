// Explicit and implicit ALS beside local PySpark, on Spark's rules and defaults: rank 10, 10 exact iterations.
import { formatCount } from "../../dist/core/text.js";
import { earmarkFit, generatedSplit } from "../harness/plays.js";

export default async function (bench) {
  const folder = await generatedSplit(bench, 10e6);
  for (const explicit of [false, true]) {
    bench.compare(
      `${formatCount(10e6 * bench.scale)} generated plays, ${explicit ? "explicit" : "implicit"}`,
      {
        Earmark: earmarkFit(bench, { folder, explicit, options: { rules: "spark" } }),
        PySpark: bench.python("spark_als.py", { folder, explicit }),
      },
    );
  }
}
