// Training on a Spark cluster, from its files to models saved here. Only `--engine spark` loads this.
import type { Control } from "../core/control.js";
import { parseOptions, splitControl, splitOptions } from "../core/options.js";
import type { Classifier } from "../genre/classifier.js";
import type { GenreResult } from "../genre/train.js";
import type { Recommender } from "../recs/inference/types.js";
import type { RecsResult } from "../recs/train.js";
import { planGenre } from "../spark/genre/plan.js";
import { trainClassifiersOn } from "../spark/genre/train.js";
import { requireAddress, type ClusterSettings } from "../spark/options.js";
import { planRecs } from "../spark/recs/plan.js";
import { trainRecommenderOn } from "../spark/recs/train.js";
import { type SparkSession, withSpark } from "../spark/session.js";
import { resolveModelFolders, outOption } from "./destinations.js";
import { checkOutputs, outputOptions, type OutputPaths } from "./report/index.js";

interface TrainedModels {
  result: { models: { folder?: string }[] };
  models: { save(folder: string): Promise<void> }[];
}

const savingOptions = outputOptions.extend({ out: outOption });

function splitSavingOptions(options: Control): OutputPaths & {
  control: Control;
  out?: string;
  given: object;
} {
  const [control, rest] = splitControl(options);
  const [saving, given] = splitOptions(savingOptions, rest);
  return { control, ...parseOptions(savingOptions, saving), given };
}

async function trainAndSave<Result extends TrainedModels>(
  {
    settings,
    names,
    out,
    control,
    ...paths
  }: OutputPaths & { settings: ClusterSettings; names: string[]; out?: string; control: Control },
  train: (session: SparkSession) => Promise<Result>,
): Promise<Result> {
  const folders = out === undefined ? [] : await resolveModelFolders(out, names);
  await checkOutputs(paths, folders);
  const trained = await withSpark(settings, control, train);
  for (const [at, folder] of folders.entries()) {
    control.signal?.throwIfAborted();
    await trained.models[at].save(folder);
    trained.result.models[at].folder = folder;
  }
  return trained;
}

export async function compareRecommendersOnSpark(
  plays: unknown,
  options: Control,
): Promise<{ result: RecsResult; models: Recommender[] }> {
  const { given, ...parts } = splitSavingOptions(options);
  const [job, address] = [planRecs(given), requireAddress(plays)];
  return trainAndSave({ ...parts, ...job, names: ["als"] }, (session) =>
    trainRecommenderOn(session, address, job),
  );
}

export async function compareClassifiersOnSpark(
  features: unknown,
  options: Control,
): Promise<{ result: GenreResult; models: Classifier[] }> {
  const { given, ...parts } = splitSavingOptions(options);
  const [job, address] = [planGenre(given), requireAddress(features)];
  const names = job.plans.map(({ name }) => name);
  return trainAndSave({ ...parts, ...job, names }, (session) => trainClassifiersOn(session, address, job));
}
