// Measures the rates of src/tuning/work-rates.ts. Each model is timed on one thread and set beside its own estimate.
// An estimate is a sum of rates times counts, so a row gives the rates that make up most of it, scaled to the time taken.
import { getRow } from "../../dist/compute/sparse.js";
import { startTimer } from "../../dist/core/control.js";
import { localModels } from "../../dist/genre/models/table.js";
import { measureProfile } from "../../dist/recs/models/profile.js";
import { findBaseModel } from "../../dist/recs/models/table.js";
import { rankTopK } from "../../dist/lists/ranking.js";
import { songQueries } from "../../dist/recs/ranking/queries.js";
import { WORK_RATES } from "../../dist/tuning/work-rates.js";
import { generatedSplit, loadSplit, realSplits } from "../harness/plays.js";
import { generatedFeatures, loadFeatures, NARROW, WIDE } from "../harness/trees.js";

const LISTS = 500;
const MIN_SHARE = 0.2;
const control = { threads: 1 };

/** Times the second run of `work`, once the code is warm. */
async function measureRates(estimate, work) {
  await work();
  const elapsed = startTimer();
  await work();
  const seconds = elapsed();
  const estimated = estimate();
  const quality = { estimated };
  for (const [name, rate] of Object.entries(WORK_RATES)) {
    WORK_RATES[name] = 0;
    const share = 1 - estimate() / estimated;
    WORK_RATES[name] = rate;
    if (share >= MIN_SHARE) quality[`${name} (set at ${rate.toPrecision(2)})`] = (rate * seconds) / estimated;
  }
  return { seconds, quality };
}

export async function recommenderSide({ folder, model, given, part }) {
  const feedback = { matrix: loadSplit(folder).train, explicit: false };
  const { matrix } = feedback;
  const kind = findBaseModel(model);
  const options = kind.options.parse(given);
  const profile = measureProfile(feedback);
  const space = kind.searchSpace(profile);
  const fit = () => kind.fit(feedback, options, 1, control);
  if (part === "fit") return measureRates(() => space.estimateWork(options, profile).fit, fit);
  const scorer = kind.scorer((await fit()).state, feedback);
  const listeners = Array.from({ length: LISTS }, (_, at) => {
    const user = Math.floor((at * matrix.rows) / LISTS);
    return { user, history: getRow(matrix, user) };
  });
  return measureRates(
    () => LISTS * space.estimateWork(options, profile).list,
    () => rankTopK(songQueries(scorer, listeners, matrix.columns), 10),
  );
}

export function classifierSide({ folder, model }) {
  const { train } = loadFeatures({ folder });
  const kind = localModels.find(({ name }) => name === model);
  const options = kind.options.parse({});
  if (kind.input === "standardised") train.columns = train.columns.map(standardise);
  const shape = { rows: train.labels.length, features: train.columns.length, classes: train.classCount };
  return measureRates(
    () => kind.estimateWork(shape, options),
    () => kind.fit(train, options, control),
  );
}

function standardise(column) {
  const mean = column.reduce((sum, value) => sum + value, 0) / column.length;
  const variance = column.reduce((sum, value) => sum + (value - mean) ** 2, 0) / column.length;
  return column.map((value) => (value - mean) / Math.sqrt(variance) || 0);
}

const RECOMMENDERS = {
  "als, 16 factors": ["als", { factors: 16 }],
  "als, 256 factors": ["als", { factors: 256 }],
  ease: ["ease", {}],
  "ease, approximate": ["ease", { exactLimit: 0 }],
  "item-knn": ["item-knn", {}],
  "user-knn": ["user-knn", {}],
  popular: ["popular", {}],
};

export default async function (bench) {
  const generated = { name: "generated plays", folder: await generatedSplit(bench, 300_000) };
  for (const { name, folder } of [generated, ...(await realSplits(bench))]) {
    for (const [label, [model, given]] of Object.entries(RECOMMENDERS)) {
      const side = (part) => bench.node(import.meta.url, recommenderSide, { folder, model, given, part });
      bench.compare(`Work rates: ${label}, ${name}`, { Fit: side("fit"), Lists: side("list") });
    }
  }
  for (const [name, shape] of Object.entries({ narrow: NARROW, wide: WIDE })) {
    const folder = await generatedFeatures(bench, { ...shape, scale: 0.03 });
    for (const { name: model } of localModels.filter((kind) => kind.estimateWork)) {
      bench.compare(`Work rates: ${model}, ${name} generated features`, {
        Fit: bench.node(import.meta.url, classifierSide, { folder, model }),
      });
    }
  }
}
