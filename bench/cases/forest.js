// A forest of 100 trees on 336,000 generated rows in 21 skewed classes, and how its time scales.
import { earmarkTrees, generatedFeatures, NARROW, WIDE } from "../harness/trees.js";

const forestOf = (features) => ({
  model: "forest",
  options: { trees: 100, minLeaf: 5, maxDepth: 64, featuresPerSplit: Math.ceil(Math.sqrt(features)) },
});

export default async function (bench) {
  for (const [features, shape] of [
    [8, NARROW],
    [168, WIDE],
  ]) {
    const job = { folder: await generatedFeatures(bench, shape), ...forestOf(features) };
    bench.compare(`Forest, 100 trees, ${features} features, generated`, {
      Earmark: earmarkTrees(bench, job),
      "scikit-learn": bench.python("tree_models.py", { ...job, peer: "scikit-learn" }),
      YDF: bench.python("tree_models.py", { ...job, peer: "YDF" }),
    });
  }

  const job = { folder: await generatedFeatures(bench, NARROW), ...forestOf(8) };
  bench.compare("Forest by threads, 8 features, generated", {
    "Earmark, 2 threads": earmarkTrees(bench, { ...job, threads: 2 }),
    "Earmark, 1 thread": earmarkTrees(bench, { ...job, threads: 1 }),
  });
  const tenth = await generatedFeatures(bench, { ...NARROW, scale: 0.1 });
  bench.compare("Forest by rows, 8 features, generated", {
    "Earmark, a tenth of the rows": earmarkTrees(bench, { ...job, folder: tenth }),
    "Earmark, all rows": earmarkTrees(bench, job),
  });
}
