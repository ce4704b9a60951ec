// ALS on a standalone cluster of two workers, undisturbed and with one of them killed in the middle of the fit.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { startTimer } from "../../dist/core/control.js";
import { compareRecommenders } from "../../dist/workflows/recs.js";
import { SETTINGS, sparkEnvironment, startCluster } from "../../test/spark/cluster.js";

export async function clusterSide({ plays, sparkLog, killsWorker, holdout }) {
  Object.assign(process.env, sparkEnvironment(process.env.EARMARK_BENCH_PYTHON_BIN));
  const cluster = await startCluster({});
  let isKilled = false;
  function onProgress({ step, done }) {
    if (!killsWorker || isKilled || step !== "Spark: fitting als" || done === 0) return;
    isKilled = true;
    cluster.workers[0].kill();
  }
  try {
    rmSync(sparkLog, { force: true });
    const seconds = startTimer();
    const options = { engine: "spark", master: cluster.url, sparkConf: SETTINGS, sparkLog, onProgress };
    const { result } = await compareRecommenders(plays, { ...options, holdout, evalUsers: 1000 });
    const lost = new Set(readFileSync(sparkLog, "utf8").match(/Lost executor \d+/g)).size;
    if (killsWorker && lost === 0)
      throw new Error("The fit ended before a worker was killed. Raise --scale.");
    return {
      seconds: seconds(),
      quality: { "executors lost": lost, "NDCG@10": result.models[0].metrics["ndcg@10"] },
    };
  } finally {
    cluster.stop();
  }
}

export default async function (bench) {
  const sample = await bench.sample({ scale: 0.01, only: "plays" });
  const plays = join(bench.cacheFolder, sample.name, "tasteprofile", "triplets.tsv");
  const side = (killsWorker) =>
    bench.node(import.meta.url, clusterSide, {
      plays,
      killsWorker,
      sparkLog: join(bench.cacheFolder, "spark.log"),
    });
  bench.compare("recs train on a Spark cluster of two workers, generated", {
    "both workers": side(false),
    "one worker killed": side(true),
  });
}
