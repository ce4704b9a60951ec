// Small models of every kind, trained on generated data and saved once, which every later release must open.
// `node test/support/saved-models.js` adds those that are missing, and never rewrites one.
import { existsSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { fans } from "../recs/content/world.js";
import { uniforms } from "./uniforms.js";

export const savedPath = (name) => fileURLToPath(new URL(`../fixtures/models/${name}`, import.meta.url));

const random = uniforms(11);
const GENRES = ["Jazz", "Rap", "Folk"];

const tracks = Array.from({ length: 150 }, (_, at) => ({
  id: `song${at}`,
  tempo: 80 + 15 * (at % 3) + 30 * random(),
  brightness: at % 17 === 0 ? null : (at % 3 === 1) + random(),
  genre: GENRES[at % 3],
}));

const plays = Array.from({ length: 1500 }, (_, at) => {
  const user = at % 40;
  const song = 3 * Math.floor(40 * random() ** 1.5) + (random() < 0.8 ? user % 3 : at % 3);
  return { user: `user${user}`, item: `song${song}`, value: 1 + Math.floor(5 * random()) };
});

const songs = tracks.map(({ id, genre }, at) => ({
  id,
  title: `Tune ${at}`,
  genre,
  year: 1900 + at,
  released: `${1900 + at}-06-30`,
  explicit: at % 2 === 0,
  regions: at % 3 === 0 ? ["DE", "FR"] : ["US"],
}));

const followers = fans({ users: 100, artists: 24, songs: 12 });

const genre = (options) => ["trainClassifier", tracks, options];
const recs = (options) => ["trainRecommender", plays, options];

export const recipes = {
  "genre-logistic": genre({ model: "logistic", target: "Rap", threshold: 0.4 }),
  "genre-tree": genre({ model: "tree", maxDepth: 3 }),
  "genre-forest": genre({ model: "forest", trees: 3, maxDepth: 3 }),
  "genre-boosting": genre({ model: "boosting", iterations: 3 }),
  "genre-mlp": genre({ model: "mlp", hidden: [4], iterations: 5 }),
  "genre-svm": genre({ model: "svm", maxClassRows: 12 }),
  "genre-multi-label": genre({ multiLabel: true }),
  "genre-mljs-logistic": genre({ model: "logistic", engine: "mljs" }),
  "genre-mljs-forest": genre({ model: "forest", engine: "mljs", trees: 2, maxDepth: 2 }),
  "genre-auto": genre({
    model: "auto",
    choice: "logistic + tree",
  }),
  "recs-als": recs({ factors: 4, confidence: "bm25" }),
  "recs-als-ratings": recs({ factors: 4, explicit: true }),
  "recs-als-audio": recs({ factors: 4, features: tracks }),
  "recs-ease": recs({ model: "ease" }),
  "recs-ease-sparse": recs({ model: "ease", exactLimit: 0, blockSize: 10 }),
  "recs-item-knn": recs({ model: "item-knn", neighbours: 5 }),
  "recs-user-knn": recs({ model: "user-knn", neighbours: 5 }),
  "recs-next": recs({ model: "next", neighbours: 5 }),
  "recs-catalogue": recs({ model: "popular", items: songs }),
  "recs-content": [
    "trainRecommender",
    followers.plays,
    { model: "item-knn", neighbours: 5, items: followers.items, features: followers.features },
  ],
  "recs-popular": recs({ model: "popular" }),
  "recs-auto": recs({ model: "auto", choice: "0.5 als factors=4 + 0.5 item-knn neighbours=5" }),
};

export async function predictionsOf(model) {
  if (model.kind === "genre") return model.predict(tracks.slice(0, 6));
  const history = ["song0", "song3", "song6"];
  const lists = [{ user: "user1" }, { history }, { user: "stranger" }].map((who) =>
    model.recommend(who, { k: 3 }),
  );
  if (!model.hasUser("u1")) return lists.flat();
  return [{ user: "u1" }, { history: ["s-2-1", "s-6-3"] }].flatMap((who) =>
    model.recommend(who, { k: 4, newShare: 0.5, balance: false }),
  );
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const earmark = await import("../../dist/index.js");
  for (const [name, [train, data, options]] of Object.entries(recipes)) {
    if (existsSync(savedPath(name))) continue;
    let model = await earmark[train](data, { ...options, holdout: 0, out: savedPath(name) });
    if (options.items === songs) {
      model = model.changeCatalogue({ remove: ["song1"] });
      await model.save(savedPath(name));
    }
    writeFileSync(`${savedPath(name)}.json`, `${JSON.stringify(await predictionsOf(model), null, 2)}\n`);
  }
}
