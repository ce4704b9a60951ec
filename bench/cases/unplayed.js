// Placing unplayed songs beside the ALS fit that they are placed in, and their ranking on real data.
import { formatCount } from "../../dist/core/text.js";
import { compareRecommenders } from "../../dist/workflows/recs.js";

/** `place` includes ids and names; `learn` includes reading and joining the features. */
export async function placingSide({ plays, options }) {
  const { models, unplayed } = (await compareRecommenders(plays, options)).result;
  const { data, seconds, evaluation, neighbours } = unplayed;
  const { fit } = models[0].seconds;
  const quality = {
    placed: formatCount(data.placed),
    among: formatCount(data.joined),
    neighbours,
    "ALS fit seconds": fit,
    "placing / fit": seconds.place / fit,
    "learning seconds": seconds.learn,

    ...(evaluation && { ...evaluation.metrics, "chance ndcg@10": evaluation.chance["ndcg@10"] }),
  };
  return { seconds: seconds.place, quality };
}

export default async function (bench) {
  const compare = (work, plays, options) =>
    bench.compare(work, { Earmark: bench.node(import.meta.url, placingSide, { plays, options }) });

  const { paths } = await bench.sample({ scale: 1 });
  compare("Placing unplayed songs, generated", paths.triplets, {
    features: paths.features,
    tracks: paths.tracks,
    holdout: 0,
  });
  const [plays, features, test] = ["train", "features", "test"].map((part) =>
    bench.realData("splits", `cold-${part}.csv`),
  );
  if (plays) compare("Placing unrated films, MovieLens", plays, { features, test });
}
