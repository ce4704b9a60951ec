// Boosting on 336,000 generated rows, with the same rounds, leaves, bins and penalty as LightGBM.
import { earmarkTrees, generatedFeatures, NARROW, WIDE } from "../harness/trees.js";

const settings = { leaves: 31, learningRate: 0.1, minLeaf: 20, reg: 1, featuresPerSplit: "all", patience: 0 };

export default async function (bench) {
  for (const [features, shape, binary, iterations] of [
    [8, NARROW, false, 100],
    [8, NARROW, true, 100],
    [168, WIDE, false, 20],
    [168, WIDE, true, 100],
  ]) {
    const folder = await generatedFeatures(bench, shape);
    const job = { folder, binary, model: "boosting", options: { ...settings, iterations } };
    bench.compare(
      `Boosting, ${iterations} rounds, ${binary ? 2 : 21} classes, ${features} features, generated`,
      {
        Earmark: earmarkTrees(bench, job),
        LightGBM: bench.python("tree_models.py", { ...job, peer: "LightGBM" }),
      },
    );
  }
}
