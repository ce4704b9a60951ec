// Logistic regression's coefficients beside scikit-learn's and Spark's, on real features.
import { startTimer } from "../../dist/core/control.js";
import { trainClassifier } from "../../dist/workflows/genre.js";

/** Three decimals of a coefficient for one standard deviation. */
const MOST_DIFFERENCE = 5e-4;

const settings = [undefined, "Rap"].flatMap((target) => [
  { target, reg: 0, elasticNet: 0 },
  { target, reg: 0.01, elasticNet: 0.5 },
]);

async function fitAll(path) {
  const fits = [];
  for (const setting of settings) {
    const model = await trainClassifier(path, { ...setting, holdout: 0, balance: "none", maxCorrelation: 1 });
    fits.push({ ...setting, expected: model.coefficients().classes.map(({ standardised }) => standardised) });
  }
  return fits;
}

export async function earmarkSide({ path }) {
  const elapsed = startTimer();
  await fitAll(path);
  return { seconds: elapsed() };
}

export default async function (bench) {
  const path = bench.realData("splits", "genre-train.tsv");
  if (!path) return;
  const fits = await fitAll(path);
  const results = bench.compare("Logistic coefficients: largest difference from Earmark's, genre split", {
    Earmark: bench.node(import.meta.url, earmarkSide, { path }),
    "scikit-learn": bench.python("logistic_coefficients.py", { path, fits, peer: "scikit-learn" }),
    PySpark: bench.python("logistic_coefficients.py", { path, fits, peer: "spark" }),
  });
  for (const [peer, { quality = {} }] of Object.entries(results)) {
    const worst = Math.max(...Object.values(quality));
    if (worst > MOST_DIFFERENCE) throw new Error(`A coefficient differs from ${peer}'s by ${worst}.`);
  }
}
