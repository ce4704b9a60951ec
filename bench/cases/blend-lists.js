// Top-10 lists for every user from a blend, beside the same from each of its members. Real data.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { trainRecommender } from "../../dist/index.js";
import { listsSide } from "./lists.js";

const MEMBERS = ["als", "ease", "item-knn"];
const BLEND = { model: "auto", choice: "0.5 als + 0.3 ease + 0.2 item-knn" };

export async function inTurnSide({ folders }) {
  let seconds = 0;
  for (const model of folders) seconds += (await listsSide({ model })).seconds;
  return { seconds };
}

export default async function (bench) {
  const plays = bench.realData("splits", "cds-train.tsv.gz");
  if (!plays) return;
  const folders = [];
  for (const options of [BLEND, ...MEMBERS.map((model) => ({ model }))]) {
    const out = join(bench.cacheFolder, `model-cds-${options.model}`);
    if (!existsSync(out)) await trainRecommender(plays, { ...options, holdout: 0, out });
    folders.push(out);
  }
  const side = (some) => bench.node(import.meta.url, inTurnSide, { folders: some });
  bench.compare("Lists for all users, cds", {
    "The members, one after another": side(folders.slice(1)),
    "Their blend": side(folders.slice(0, 1)),
  });
}
