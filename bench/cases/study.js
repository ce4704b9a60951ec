// The whole study, from gzipped files to metrics, with the same steps and settings on both sides.
import { startTimer } from "../../dist/core/control.js";
import { runStudy } from "../../dist/workflows/study/index.js";

const options = {
  trees: 200,
  minLeaf: 5,
  // The equations of `implicit`, which cost the same to solve as Earmark's own.
  rules: "implicit",
  confidence: "log",
  factors: 64,
  iterations: 15,
  alpha: 20,
  reg: 30,
  evalUsers: 10_000,
  // The peers have no such step.
  unplayed: false,
};

export async function earmarkSide({ folder }) {
  const elapsed = startTimer();
  const { genre, recs } = await runStudy(folder, options);
  const metricsOf = ({ models }, name) => models.find((model) => model.name === name).metrics;
  const quality = {
    "triplets kept": recs.data.rows,
    "Rap AUROC, logistic": metricsOf(genre.binary, "logistic").auroc,
    "accuracy, forest": metricsOf(genre.multiclass, "forest").accuracy,
    "ndcg@10": metricsOf(recs, "als")["ndcg@10"],
  };
  return { seconds: elapsed(), quality };
}

export default async function (bench) {
  const { folder, paths } = await bench.sample({ scale: 1 });
  bench.compare("The whole study, files to metrics, generated", {
    Earmark: bench.node(import.meta.url, earmarkSide, { folder }),
    "pandas, scikit-learn and implicit": bench.python("whole_study.py", { paths, options }),
  });
}
