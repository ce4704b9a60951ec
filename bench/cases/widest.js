// The memory of a forest on the widest feature set, from files to metrics, with no row or column dropped.
import { startTimer } from "../../dist/core/control.js";
import { trainClassifier } from "../../dist/workflows/genre.js";

export async function trainFromFiles({ features, labels }) {
  const clock = startTimer();
  const options = { labels, model: "forest", trees: 100, balance: "none", maxCorrelation: 1 };
  const { metrics } = await trainClassifier(features, options);
  return { seconds: clock(), quality: { accuracy: metrics.accuracy, "log loss": metrics.logLoss } };
}

export default async function (bench) {
  const { paths } = await bench.sample({ scale: 1, width: 1440, only: "features" });
  bench.compare("Forest, 100 trees, 1,440 features, files to metrics, generated", {
    Earmark: bench.node(import.meta.url, trainFromFiles, paths),
  });
}
