// Top-10 lists with heard songs left out, beside `implicit` on the very same factors.
import { join } from "node:path";
import { existsSync } from "node:fs";
import { startTimer } from "../../dist/core/control.js";
import { formatCount } from "../../dist/core/text.js";
import { getEngine, loadRecommender } from "../../dist/recs/recommender.js";
import { trainRecommender } from "../../dist/workflows/recs.js";
import { scaleFor } from "../harness/plays.js";

/** Through the public API, from a saved model, ids and all. */
export async function listsSide({ model: folder, users, oneByOne }) {
  const model = await loadRecommender(folder);
  const ids = [...model.users()].slice(0, users);
  const listed = [];
  const elapsed = startTimer();
  if (oneByOne) {
    for (const user of ids) listed.push(...model.recommend({ user }, { k: 10 }));
  } else {
    for await (const rows of model.recommendInBatches("all", { k: 10 }))
      if (listed.length < 2000) listed.push(...rows);
  }
  const seconds = elapsed();
  const first = listed.slice(0, 2000);
  return {
    seconds,
    quality: { "mean score": first.reduce((total, row) => total + row.score, 0) / first.length },
  };
}

async function trained(bench, scale, iterations) {
  const sample = await bench.sample({ scale, only: "plays" });
  const model = join(bench.cacheFolder, `model-${sample.name}`);
  if (!existsSync(model))
    await trainRecommender(sample.paths.triplets, { holdout: 0, factors: 64, iterations, out: model });
  const factors = await bench.arrays(`factors-${sample.name}`, async () => {
    const { scorer, state } = getEngine(await loadRecommender(model));
    const { offsets, indices, values } = state.histories;
    return { users: scorer.factors.users, items: scorer.factors.items, offsets, indices, values };
  });
  return { model, factors, counts: sample.counts };
}

export default async function (bench) {
  const compare = (work, input) =>
    bench.compare(work, {
      Earmark: bench.node(import.meta.url, listsSide, input),
      implicit: bench.python("implicit_lists.py", input),
    });

  const many = await trained(bench, scaleFor(10e6 / 0.9), 15);
  const { users, songs } = many.counts;
  compare(`All ${formatCount(users)} users, ${formatCount(songs)} songs, generated`, {
    ...many,
    users,
    oneByOne: false,
  });
  const full = await trained(bench, 1, 4);
  compare(`500 users one by one, ${formatCount(full.counts.songs)} songs, generated`, {
    ...full,
    users: 500,
    oneByOne: true,
  });
}
