// The default model and `auto` on the two larger real splits, whose published results are for lists of 20.
import { compareRecommenders } from "../../dist/workflows/recs.js";

export async function earmarkSide({ train, test, model }) {
  const { result } = await compareRecommenders(train, {
    test,
    model,
    k: 20,
    mapLength: 20,
    evalUsers: "all",
  });
  const [{ metrics, seconds, details }] = result.models;
  const chose = details.chosen ?? Object.entries(details.chosenOptions).flat().join(" ");
  return {
    seconds: seconds.fit,
    quality: { "recall@20": metrics["recall@20"], "ndcg@20": metrics["ndcg@20"], chose },
  };
}

export default function (bench) {
  for (const name of bench.realData() ? ["cds", "gowalla"] : []) {
    const [train, test] = ["train", "test"].map((part) => bench.realData("splits", `${name}-${part}.tsv.gz`));
    const side = (model) => [
      `Earmark ${model}`,
      bench.node(import.meta.url, earmarkSide, { train, test, model }),
    ];
    bench.compare(`Recommenders on ${name}`, Object.fromEntries(["als", "ease", "auto"].map(side)));
  }
}
