// Each recommender's quality and fitting time on the real splits, beside `implicit`'s.
import { compareRecommenders } from "../../dist/workflows/recs.js";

export const SPLITS = { lastfm: "tsv", taste: "tsv.gz", movielens: "csv" };

export const splitFiles = (bench, name) =>
  ["train", "test"].map((part) => bench.realData("splits", `${name}-${part}.${SPLITS[name]}`));

export async function earmarkSide({ train, options }) {
  const { result } = await compareRecommenders(train, options);
  const [{ metrics, seconds, details }] = result.models;
  const key = options.explicit ? "rmse" : "ndcg@10";
  const chose = details?.chosen && `${details.chosen}${details.isCutShort ? ", cut short" : ""}`;
  return { seconds: seconds.fit, quality: { [key]: metrics[key], ...(chose && { chose }) } };
}

export default function (bench) {
  if (!bench.realData()) return;
  const earmarkSides = ([train, test], models, options) =>
    Object.fromEntries(
      models.map((model) => [
        `Earmark ${model}`,
        bench.node(import.meta.url, earmarkSide, { train, options: { ...options, model, test } }),
      ]),
    );

  for (const name of Object.keys(SPLITS)) {
    const [train, test] = splitFiles(bench, name);
    const peer = (model) => bench.python("implicit_models.py", { train, test, model });
    bench.compare(`Recommenders on ${name}`, {
      ...earmarkSides([train, test], ["als", "ease", "item-knn", "user-knn", "popular", "auto"]),
      "implicit ALS, defaults": peer("als"),
      "implicit ALS, tuned on a validation split": peer("tuned"),
      "implicit BM25 neighbours": peer("bm25"),
    });
  }
  const forRatings = ["als", "item-knn", "user-knn", "popular", "auto"];
  bench.compare(
    "Ratings on movielens",
    earmarkSides(splitFiles(bench, "movielens"), forRatings, { explicit: true }),
  );
}
