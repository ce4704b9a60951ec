// What the catalogue adds to a model on real listening, and what that costs in training and in each list.
import { startTimer } from "../../dist/core/control.js";
import { formatCount } from "../../dist/core/text.js";
import { compareRecommenders } from "../../dist/workflows/recs.js";

const LISTS = 2000;

export async function qualitySide({ plays, options }) {
  const elapsed = startTimer();
  const { models, unplayed } = (await compareRecommenders(plays, options)).result;
  const { metrics } = models[0];
  const quality = metrics["ndcg@10"]
    ? { "ndcg@10": metrics["ndcg@10"], "newArtists@10": metrics["newArtists@10"] }
    : { "unplayed ndcg@10": unplayed.evaluation.metrics["ndcg@10"] };
  return { seconds: elapsed(), quality };
}

/** Times lists of ten after a first round, which indexes the catalogue and warms the code. */
export async function listsSide({ plays, options }) {
  const { models, result } = await compareRecommenders(plays, { ...options, holdout: 0 });
  const [model] = models;
  const users = [...model.users()].slice(0, LISTS);
  for (const user of users) model.recommend({ user });
  const oneByOne = startTimer();
  for (const user of users) model.recommend({ user });
  const seconds = oneByOne();
  const inBatches = startTimer();
  let rows = 0;
  for await (const batch of model.recommendInBatches("all")) rows += batch.length;
  const used = result.models[0].catalogue?.played.signals.filter(({ isUsed }) => isUsed) ?? [];
  const quality = {
    "seconds for all users": inBatches(),
    rows: formatCount(rows),
    signals: used.map(({ signal }) => signal).join(" ") || "none",
  };
  return { seconds, quality };
}

export default async function (bench) {
  const compare = (work, side, plays, common, sides) =>
    bench.compare(
      work,
      Object.fromEntries(
        Object.entries(sides).map(([name, own]) => [
          name,
          bench.node(import.meta.url, side, { plays, options: { ...common, ...own } }),
        ]),
      ),
    );
  const findSplit = (name, parts) => parts.map((part) => bench.realData("splits", `${name}-${part}.gz`));
  const withAndWithout = { Earmark: {}, "no catalogue": { catalogue: false } };

  const [listening, heldOut, artists] = findSplit("30music", ["train.tsv", "test.tsv", "songs.tsv"]);
  if (listening) {
    compare(
      "30Music, with its artists",
      qualitySide,
      listening,
      { test: heldOut, items: artists },
      {
        ...withAndWithout,
        "3 in 10 by new artists": { newArtists: 0.3 },
        auto: { model: "auto" },
        "auto, no catalogue": { model: "auto", catalogue: false },
      },
    );
    compare("Lists one by one, 30Music", listsSide, listening, { items: artists }, withAndWithout);
  }
  const [playlists, test, items, features] = findSplit("spotify", [
    "train.tsv",
    "test.tsv",
    "songs.csv",
    "features.csv",
  ]);
  if (playlists) {
    compare(
      "Unplayed songs, Spotify playlists",
      qualitySide,
      playlists,
      { test },
      {
        Earmark: { items, features },
        auto: { items, features, model: "auto" },
        "no features": { items },
        "placed by sound alone": { features, catalogue: false },
      },
    );
    compare("Lists one by one, Spotify playlists", listsSide, playlists, { items }, withAndWithout);
  }
  const { paths } = await bench.sample({ scale: 0.2 });
  compare(
    "Lists one by one, generated",
    listsSide,
    paths.triplets,
    { items: paths.tracks, factors: 64 },
    withAndWithout,
  );
}
