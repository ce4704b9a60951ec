// The parts of the study that differ when its rows stay on a Spark cluster.
import { relative } from "node:path";
import { InputError } from "../core/errors.js";
import type { GenreResult } from "../genre/train.js";
import { mergeSkipped } from "../io/tables.js";
import { planGenre } from "../spark/genre/plan.js";
import { type ClusterSettings, isAddress, toFileUrl } from "../spark/options.js";
import { planRecs } from "../spark/recs/plan.js";
import { withSpark } from "../spark/session.js";
import { classifyGenres, type GenreHalf, type StudyJob } from "./study/halves.js";
import { pickClassifierOptions, pickRecommenderOptions } from "./study/options.js";
import { type Cleaning, summariseCleaning } from "./study/result.js";
import { type GenreSources, findStudySources, type StudySources } from "./study/sources.js";

/** The files of a folder on the cluster are told apart by a copy of their first lines. */
function findRemoteSources(address: string, job: StudyJob, cluster: ClusterSettings): Promise<StudySources> {
  return withSpark(cluster, job.control, async (session) => {
    const outline = session.scratch();
    session.begin("looking at the folder");
    if (!(await session.call<boolean>("files.outline", address, outline))) {
      throw new InputError(`Cannot read ${address}: Spark finds no folder there. Check the path.`);
    }
    const sources = await findStudySources(outline, job.settings, job.control).catch((error: unknown) => {
      throw error instanceof InputError ? new InputError(error.message.replaceAll(outline, address)) : error;
    });
    for (const file of sources.files)
      file.path = `${address.replace(/\/$/, "")}/${relative(outline, file.path)}`;
    return sources;
  });
}

/** Refuses what Spark cannot do in either half before it starts on one, then finds the study's files. */
export async function findSparkSources(folder: string, job: StudyJob): Promise<StudySources> {
  const { only } = job.settings;
  if (only !== "recs") planGenre(pickClassifierOptions(job));
  if (only !== "genre") planRecs(pickRecommenderOptions(job));
  return job.cluster && isAddress(folder)
    ? findRemoteSources(folder, job, job.cluster)
    : findStudySources(folder, job.settings, job.control);
}

function splitCleaning({ rows, skipped }: GenreResult["data"]): Cleaning[] {
  const { "label without features": unused = 0, ...others } = skipped;
  const entries = Object.entries(others);
  const ofLabels = entries.flatMap(([reason, count]) =>
    reason.startsWith("labels: ") ? [{ [reason.slice("labels: ".length)]: count }] : [],
  );
  const ofFeatures = Object.fromEntries(entries.filter(([reason]) => !reason.startsWith("labels: ")));
  const joined = rows + (skipped["genre with too few rows"] ?? 0);
  return [
    summariseCleaning("features", rows, ofFeatures),
    summariseCleaning("labels", joined, mergeSkipped(...ofLabels, { "no features": unused })),
  ];
}

/** It has no profile of the features, which would need their rows on this machine. */
export async function runGenreHalfOnSpark(sources: GenreSources, job: StudyJob): Promise<GenreHalf> {
  const [features, labels] = [sources.features, sources.labels].map(({ path }) => toFileUrl(path));
  const result = await classifyGenres(sources, job, features, { labels });
  return { result, cleaning: splitCleaning(result.multiclass.data) };
}
