// Each kind of genre model at its defaults, beside its peers with the same settings, on the same real rows.
import { readFeatures } from "../../dist/io/readers/features.js";
import { assignFolds } from "../../dist/tuning/folds.js";
import { compareClassifiers } from "../../dist/workflows/genre.js";

const FOLDS = 5;
const peers = {
  logistic: ["scikit-learn"],
  tree: ["scikit-learn"],
  forest: ["scikit-learn"],
  boosting: ["scikit-learn", "LightGBM"],
  svm: ["scikit-learn"],
  mlp: ["scikit-learn"],
  auto: [],
};

/** The table with the genres of the other rows left out, so that only the `wanted` ones count. */
function part(table, wanted) {
  const codes = table.labels.codes.map((code, row) => (wanted(row) ? code : -1));
  return { ...table, labels: { ...table.labels, codes } };
}

export async function earmarkSide({ model, path, test, foldOf, exclude, target, options }) {
  const table = await readFeatures(path);
  const splits = test
    ? [[table, test]]
    : Array.from({ length: FOLDS }, (_, fold) => [
        part(table, (row) => foldOf[row] !== fold),
        part(table, (row) => foldOf[row] === fold),
      ]);
  // The peers neither prune nor rebalance. `auto` decides that for itself.
  const pipeline = model === "auto" ? {} : { maxCorrelation: 1, balance: "none" };
  const results = [];
  for (const [train, held] of splits) {
    const { result } = await compareClassifiers(train, {
      model,
      test: held,
      exclude,
      target,
      ...pipeline,
      ...options,
    });
    results.push(result.models[0]);
  }
  const total = (valueOf) => results.reduce((sum, result) => sum + valueOf(result), 0);
  const keys = target ? ["auroc", "logLoss"] : ["accuracy", "logLoss"];
  const quality = Object.fromEntries(
    keys.map((key) => [key, total(({ metrics }) => metrics[key]) / results.length]),
  );
  return { seconds: total(({ seconds }) => seconds.fit), quality };
}

export default async function (bench) {
  const gtzan = bench.realData("features", "gtzan_features_30_sec.csv");
  if (!gtzan) return;
  const { codes, names } = (await readFeatures(gtzan)).labels;
  const split = {
    path: bench.realData("splits", "genre-train.tsv"),
    test: bench.realData("splits", "genre-test.tsv"),
  };
  const tasks = {
    "13 genres": split,
    "Rap against the rest": { ...split, target: "Rap" },
    // A clip's length gives its genre away.
    [`GTZAN, ${FOLDS} folds`]: {
      path: gtzan,
      exclude: ["length"],
      foldOf: [...assignFolds(codes, names.size, FOLDS, 1)],
    },
  };
  for (const [task, data] of Object.entries(tasks)) {
    for (const [model, programs] of Object.entries(peers)) {
      bench.compare(`${task}: ${model}`, {
        Earmark: bench.node(import.meta.url, earmarkSide, { model, ...data }),
        // scikit-learn's SVC takes minutes on 20,800 rows.
        ...Object.fromEntries(
          (model === "svm" && data.test ? [] : programs).map((peer) => [
            peer,
            bench.python("genre_quality.py", { model, peer, ...data }),
          ]),
        ),
      });
    }
    // At its defaults mlp makes more passes than scikit-learn, for a lower loss. Here both do the same work.
    const options = { iterations: 20, patience: 0, batchSize: 200, dropout: 0, reg: 0 };
    const network = { model: "mlp", ...data, options };
    bench.compare(`${task}: mlp, ${options.iterations} passes`, {
      Earmark: bench.node(import.meta.url, earmarkSide, network),
      "Earmark on TensorFlow.js": bench.node(import.meta.url, earmarkSide, {
        ...network,
        options: { ...options, backend: "tfjs" },
      }),
      "scikit-learn": bench.python("genre_quality.py", { ...network, peer: "scikit-learn" }),
    });
  }
}
