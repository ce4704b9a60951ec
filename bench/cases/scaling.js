// Earmark against itself: ten times the rows, two threads for one, 70M ratings, and start-up.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { startTimer } from "../../dist/core/control.js";
import { formatCount } from "../../dist/core/text.js";
import { runStudy, trainRecommender } from "../../dist/index.js";
import { scaleFor } from "../harness/plays.js";

export async function studySide({ folder, threads }) {
  const { seconds, stages, recs, genre } = await runStudy(folder, { threads });
  const fits = [...genre.multiclass.models, ...recs.models].map(({ name, seconds: { fit } }) => [
    `fit ${name}`,
    fit,
  ]);
  return { seconds, stages: [...stages.map((stage) => [stage.name, stage.seconds]), ...fits] };
}

export async function ratingsSide({ path }) {
  const elapsed = startTimer();
  const model = await trainRecommender(path, { explicit: true, holdout: 0 });
  return {
    seconds: elapsed(),
    quality: { users: formatCount(model.userCount), songs: formatCount(model.itemCount) },
  };
}

export function startSide({ args }) {
  const elapsed = startTimer();
  // Variables such as NODE_EXTRA_CA_CERTS slow every start, which would flatter the ratio.
  for (let run = 0; run < 20; run++) spawnSync(process.execPath, args, { env: {} });
  return { seconds: elapsed() / 20 };
}

function printStages(results) {
  const [first, second] = Object.entries(results);
  if (!second) return;
  console.log(`\n| Stage | ${first[0]} | ${second[0]} | Ratio |\n|---|--:|--:|--:|`);
  for (const [at, [name, before]] of first[1].stages.entries()) {
    const after = second[1].stages[at][1];
    console.log(`| ${name} | ${before.toFixed(2)} | ${after.toFixed(2)} | ${(after / before).toFixed(2)} |`);
  }
}

export default async function (bench) {
  const side = (run, input) => bench.node(import.meta.url, run, input);
  const main = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
  bench.compare("Start-up", {
    "bare node": side(startSide, { args: ["-e", ""] }),
    "earmark --help": side(startSide, { args: [main, "--help"] }),
  });

  const ratings = await bench.sample({ scale: scaleFor(70e6), only: "plays" });
  bench.compare(`Explicit ALS on ${formatCount(ratings.counts.triplets)} generated ratings, from files`, {
    Earmark: side(ratingsSide, { path: ratings.paths.triplets }),
  });

  const [tenth, whole] = [await bench.sample({ scale: 0.1 }), await bench.sample({ scale: 1 })];
  const bySize = bench.compare("The study by size, generated", {
    "a tenth": side(studySide, { folder: tenth.folder }),
    "full size": side(studySide, { folder: whole.folder }),
  });
  const byThreads = bench.compare("The study by threads, a tenth of full size", {
    "two threads": side(studySide, { folder: tenth.folder, threads: 2 }),
    "one thread": side(studySide, { folder: tenth.folder, threads: 1 }),
  });
  [bySize, byThreads].forEach(printStages);
}
