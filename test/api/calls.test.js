// Slips that a new user makes in calling the library. Each must be a UsageError, never ignored or a TypeError.
import { expect, test } from "vitest";
import * as earmark from "../../src/index.js";

const plays = [..."abc"].map((item, at) => ({ user: `u${at % 2}`, item }));
const tracks = [0, 1, 2, 3].map((at) => ({ tempo: at + 0.5, genre: at < 2 ? "Jazz" : "Rap" }));
const recommender = await earmark.trainRecommender(plays, { model: "item-knn", holdout: 0 });
const classifier = await earmark.trainClassifier(tracks, { model: "tree", holdout: 0 });

test.each([
  [() => recommender.recommend({ user: "u0" }, 2), "such as { k: 2 }"],
  [() => recommender.similar({ item: "a" }, 2), "such as { k: 2 }"],
  [() => classifier.predict(tracks, 2), "must be an object"],
  [() => earmark.readFeatures(tracks, 2), "must be an object"],
  [() => earmark.readPlays(plays, 2), "must be an object"],
  [() => earmark.exportModel(classifier, "tfjs"), "must be an object"],
  [() => earmark.trainRecommender(plays, { model: "item-knn", neighbors: 5 }), "Did you mean `neighbours`?"],
  [() => earmark.trainRecommender(plays, { userCol: "user" }), "Did you mean `userColumn`?"],
  [() => earmark.trainRecommender(plays, { model: "alss" }), 'or auto, but is "alss". Did you mean "als"?'],
  [() => earmark.tuneClassifier(tracks, { fold: 3 }), "Did you mean `folds`?"],
  [() => earmark.runStudy("data", { factor: 3 }), "Did you mean `factors`?"],
  [() => earmark.runStudy({ only: "recs" }), "must be the path of a folder"],
  [() => earmark.loadModel(), "must be the path of a folder"],
  [() => recommender.save(), "must be the path of a folder"],
])("%s", async (call, message) => {
  const error = await Promise.resolve()
    .then(call)
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(earmark.UsageError);
  expect(error.message).toContain(message);
});
