import { loadModel, readPlays, type Recommendation, trainClassifier, trainRecommender } from "earmark";

const recommender = await trainRecommender(await readPlays("plays.tsv"), { model: "als", factors: 64 });
export const songs: Recommendation[] = recommender.recommend({ user: "ann" }, { k: 10 });

const loaded = await loadModel("models/any");
if (loaded.kind === "recs") loaded.recommend({ history: ["a"] });

await trainClassifier("features.csv", { model: "forest", trees: 5 });
// @ts-expect-error: there is no such model
await trainRecommender("plays.tsv", { model: "alss" });
// @ts-expect-error: a number of trees is not text
await trainClassifier("features.csv", { model: "forest", trees: "many" });
// @ts-expect-error: there is no such option
await trainRecommender("plays.tsv", { factor: 64 });
