// Whether --rules spark and --rules implicit land within seed noise of those programs, on real data.
import { formatScore } from "../../dist/core/text.js";
import { summariseScores } from "../../dist/tuning/folds.js";
import { fitSide, realSplits } from "../harness/plays.js";

const SEEDS = [1, 2, 3, 4, 5];

function describeSpread(qualities) {
  const [metric] = Object.keys(qualities[0]);
  const { mean, deviation } = summariseScores(qualities.map((quality) => quality[metric]));
  return `${formatScore(mean)} ± ${formatScore(deviation)}`;
}

export default async function (bench) {
  const jobs = (await realSplits(bench)).flatMap(({ name, folder }) =>
    ["implicit", "spark"].map((rules) => ({
      name,
      folder,
      rules,
      explicit: rules === "spark" && name === "movielens",
    })),
  );
  if (jobs.length === 0) return;
  const peers = bench.once(bench.python("als_parity.py", { jobs, seeds: SEEDS })).qualities;
  console.log(
    `\n| Data | Rules | Metric, mean ± deviation of ${SEEDS.length} seeds | Earmark | The program itself |\n|---|---|---|--:|--:|`,
  );
  for (const [at, { name, rules, ...job }] of jobs.entries()) {
    const own = [];
    for (const seed of SEEDS) own.push((await fitSide({ ...job, seed, options: { rules } })).quality);
    console.log(
      `| ${name} | ${rules} | ${Object.keys(own[0])[0]} | ${describeSpread(own)} | ${describeSpread(peers[at])} |`,
    );
  }
}
