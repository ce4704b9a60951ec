// What EASE's approximation costs in quality, and its time and memory where both sides are large.
import { parseOptions } from "../../dist/core/options.js";
import { startTimer } from "../../dist/core/control.js";
import { sequence } from "../../dist/core/memory.js";
import { select } from "../../dist/recs/data/select.js";
import { findRecsModel } from "../../dist/recs/all-models.js";
import { selectTopK } from "../../dist/compute/top-k.js";
import { getRow } from "../../dist/compute/sparse.js";
import { generatedSplit, loadSplit, ndcgOfLists, SCORED_USERS } from "../harness/plays.js";
import { earmarkSide, SPLITS, splitFiles } from "./recommenders.js";

export async function largeSide({ folder, users, songs, model }) {
  const { train, test } = loadSplit(folder);
  // Songs are numbered by popularity, so these are the most played.
  const [rows, columns] = [Math.min(users, train.rows), Math.min(songs, train.columns)].map(sequence);
  const feedback = { matrix: await select(train, { rows, columns }, {}), explicit: false };
  const kind = findRecsModel(model);
  const elapsed = startTimer();
  const { state } = await kind.fit(feedback, parseOptions(kind.options, {}), 1, {});
  const seconds = elapsed();

  const [scorer, scores] = [kind.scorer(state, feedback), new Float32Array(columns.length)];
  const lists = [...rows.subarray(0, SCORED_USERS)].flatMap((user) => {
    const history = getRow(feedback.matrix, user);
    scorer.scoreItems({ user, history }, scores);
    for (const heard of history.indices) scores[heard] = -Infinity;
    return [...selectTopK(scores, 10)];
  });
  const shape = `${rows.length} × ${columns.length} with ${feedback.matrix.indices.length} plays`;
  return { seconds, quality: { "ndcg@10": ndcgOfLists(lists, test), shape } };
}

export default async function (bench) {
  for (const name of bench.realData() ? Object.keys(SPLITS) : []) {
    const [train, test] = splitFiles(bench, name);
    const side = (more) =>
      bench.node(new URL("recommenders.js", import.meta.url).href, earmarkSide, {
        train,
        options: { model: "ease", test, ...more },
      });
    bench.compare(`EASE on ${name}`, {
      "Earmark, exact": side({}),
      "Earmark, approximate": side({ exactLimit: 0 }),
    });
  }
  const [users, songs] = [500_000, 40_000].map((count) => Math.round(count * bench.scale));
  const folder = await generatedSplit(bench, 22_000_000);
  const side = (model) => bench.node(import.meta.url, largeSide, { folder, users, songs, model });
  bench.compare("EASE with both sides large, generated", {
    "Earmark ease": side("ease"),
    "Earmark item-knn": side("item-knn"),
  });
}
