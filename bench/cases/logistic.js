// Multinomial logistic regression on generated features with MAGD's 21 genres, to the same tolerance.
import { startTimer } from "../../dist/core/control.js";
import { loadData } from "../../dist/genre/data/load.js";
import { gatherLabels } from "../../dist/genre/data/dataset.js";
import { fitPreprocessing, preprocess } from "../../dist/genre/data/preprocess.js";
import { selectFeatures } from "../../dist/genre/data/select-features.js";
import { logistic } from "../../dist/genre/models/logistic/index.js";
import { logLoss } from "../../dist/metrics/classification.js";
import { loadArrays } from "../harness/data.js";

const CLASSES = 21;
const tolerance = 1e-4;

export async function earmarkSide({ folder }) {
  const { values, labels } = loadArrays(folder);
  const rows = labels.length;
  const columns = Array.from({ length: values.length / rows }, (_, j) =>
    values.subarray(j * rows, (j + 1) * rows),
  );
  const elapsed = startTimer();
  const set = { columns, labels, classCount: CLASSES, seed: 1 };
  const state = await logistic.fit(set, logistic.options.parse({ tolerance }), {});
  const seconds = elapsed();
  return {
    seconds,
    quality: { "training log loss": logLoss(await logistic.predict(state, columns, {}), labels) },
  };
}

/** The labelled rows, standardised, a column after another. */
async function standardised({ features, labels }) {
  const { train } = await loadData(features, { labels, holdout: 0, minClassSize: 1 }, {});
  const preparation = fitPreprocessing("standardised", await selectFeatures(train, 1, {}));
  const columns = await preprocess(preparation, train.columns, train.rows, {});
  const values = new Float32Array(columns.length * train.rows.length);
  columns.forEach((column, j) => values.set(column, j * column.length));
  return { values, labels: gatherLabels(train) };
}

export default async function (bench) {
  for (const width of [8, 168]) {
    const sample = await bench.sample({ scale: 0.8, only: "features", width });
    const folder = await bench.arrays(`logistic-${sample.name}`, () => standardised(sample.paths));
    const peer = (solver) => bench.python("logistic_speed.py", { folder, tolerance, solver });
    bench.compare(`Logistic, ${CLASSES} classes, ${width} features, generated`, {
      Earmark: bench.node(import.meta.url, earmarkSide, { folder }),
      "scikit-learn, lbfgs": peer("lbfgs"),
      // Newton's method squares the number of coefficients, so it suits only the narrow table.
      ...(width === 8 && { "scikit-learn, newton-cholesky": peer("newton-cholesky") }),
    });
  }
}
