// The next song on real ordered lists, beside Earmark's models that are blind to order.
import { compareRecommenders } from "../../dist/index.js";

const QUERIES = 2000;

export async function earmarkSide({ train, test, model }) {
  const { result, models } = await compareRecommenders(train, { model, test });
  const [{ metrics, seconds }] = result.models;
  const users = [...models[0].users()].slice(0, QUERIES);
  const start = performance.now();
  for (const user of users) models[0].recommend({ user });
  const perList = (performance.now() - start) / users.length;
  return { seconds: seconds.fit, quality: { "ndcg@10": metrics["ndcg@10"], "ms a list": perList } };
}

export default function (bench) {
  if (!bench.realData()) return;
  for (const name of ["nowplaying", "yesradio"]) {
    const [train, test] = ["train", "test"].map((part) => bench.realData("splits", `${name}-${part}.tsv.gz`));
    const sides = ["next", "ease", "item-knn", "als", "popular"].map((model) => [
      `Earmark ${model}`,
      bench.node(import.meta.url, earmarkSide, { train, test, model }),
    ]);
    bench.compare(`The next song on ${name}`, Object.fromEntries(sides));
  }
}
