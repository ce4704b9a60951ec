// The two halves of the study. Each returns plain results, so its tables are free again when it ends.
import { join } from "node:path";
import type { Control } from "../../core/control.js";
import type { GenreResult } from "../../genre/train.js";
import type { ColdStartSettings } from "../../recs/cold-start/options.js";
import { type FeaturesSource, readFeatures } from "../../io/readers/features.js";
import { readLabels } from "../../io/readers/labels.js";
import { mergeSkipped } from "../../io/tables.js";
import type { RecsResult } from "../../recs/train.js";
import { toFileUrl } from "../../spark/options.js";
import { resolveModelFolders } from "../destinations.js";
import { type ClassifierOptions, compareClassifiers } from "../genre.js";
import { type FeaturesProfile, profileFeatures } from "../inspect/features.js";
import { compareRecommenders, studyRecommenders } from "../recs.js";
import { chooseImportanceRows } from "../report/index.js";
import { pickClassifierOptions, pickRecommenderOptions, type StudyPlan } from "./options.js";
import { type Cleaning, summariseCleaning, type Study } from "./result.js";
import type { GenreSources, RecsSources, StudySources } from "./sources.js";

export interface StudyJob extends StudyPlan {
  control: Control;
  /** Does `work` and records how long it took. */
  stage<Result>(name: string, work: () => Promise<Result>): Promise<Result>;
}

const NOT_PLACED = "Unplayed songs were not placed";

export const TASKS = ["genre-binary", "genre-multiclass", "recs"] as const;

type StudyTask = (typeof TASKS)[number];

const resolveTaskFolder = ({ settings: { out } }: StudyPlan, task: StudyTask): string | undefined =>
  out && join(out, task);

/** Refuses now, not after minutes of training, a folder that a model could not be saved to. */
export async function checkDestinations(plan: StudyPlan, { genre, recs }: StudySources): Promise<void> {
  const tasks: StudyTask[] = [
    ...(genre ? (["genre-binary", "genre-multiclass"] as const) : []),
    ...(recs ? (["recs"] as const) : []),
  ];
  for (const task of tasks) {
    const out = resolveTaskFolder(plan, task);
    if (out)
      await resolveModelFolders(out, [plan.settings[task === "recs" ? "recsModel" : "genreModel"]].flat());
  }
}

export interface GenreHalf {
  result: NonNullable<Study["genre"]>;
  profile?: FeaturesProfile;
  cleaning: Cleaning[];
}

/** Trains for one genre against the rest, and then for all genres. */
export async function classifyGenres(
  sources: GenreSources,
  job: StudyJob,
  features: FeaturesSource,
  options: Pick<ClassifierOptions, "labels" | "importanceRows">,
): Promise<GenreHalf["result"]> {
  const shared = { ...options, ...pickClassifierOptions(job), ...job.control };
  const train = async (task: StudyTask, target?: string): Promise<GenreResult> =>
    (await compareClassifiers(features, { ...shared, target, out: resolveTaskFolder(job, task) })).result;
  const binary = await job.stage("Classify one genre", () => train("genre-binary", job.settings.target));
  const multiclass = await job.stage("Classify all genres", () => train("genre-multiclass"));
  return { featureSet: sources.features.name, labelSet: sources.labels.name, binary, multiclass };
}

export async function genreHalf(sources: GenreSources, job: StudyJob): Promise<GenreHalf> {
  const { control } = job;
  const { strict, maxCorrelation } = job.settings;
  const { labels, features } = await job.stage("Read features and labels", async () => {
    const labels = await readLabels(sources.labels.path, { strict, ...control });
    const only = { ids: labels.ids, reason: "no label" };
    return { labels, features: await readFeatures(sources.features.path, { only, strict, ...control }) };
  });
  const profile = await job.stage("Profile features", () =>
    profileFeatures(features, { labels, maxCorrelation }, control),
  );
  const importanceRows = chooseImportanceRows(job.settings);
  const result = await classifyGenres(sources, job, features, { labels, importanceRows });

  const joined = features.ids.size;
  const { rows } = result.multiclass.data;
  return {
    result,
    profile,
    cleaning: [
      summariseCleaning(
        "features",
        rows,
        mergeSkipped(features.skipped, { "genre with too few rows": joined - rows }),
      ),
      summariseCleaning(
        "labels",
        joined,
        mergeSkipped(labels.skipped, { "no features": labels.ids.size - joined }),
      ),
    ],
  };
}

/** The options that place unplayed songs, where the study has the features and the model for it. */
function chooseColdStartOptions(
  { genre, recs, notes }: StudySources,
  { settings, cluster }: StudyJob,
): ColdStartSettings {
  if (!settings.unplayed || !genre || ![settings.recsModel].flat().includes("als")) return {};
  if (!cluster && recs?.tracks) return { features: genre.features.path, tracks: recs.tracks };
  const cause = cluster
    ? "the Spark engine does not do that"
    : "the folder has neither unique_tracks.txt nor the main/ files";
  notes.push(`${NOT_PLACED}: ${cause}.`);
  return {};
}

/** Adds to the notes of `sources` if unplayed songs cannot be placed. */
export function runRecsHalf(
  { triplets, mismatches, acceptedMatches, names }: RecsSources,
  sources: StudySources,
  job: StudyJob,
): Promise<RecsResult> {
  const files = { mismatches: mismatches?.path, acceptedMatches: acceptedMatches?.path, items: names?.path };
  const options = {
    ...pickRecommenderOptions(job),
    ...files,
    ...chooseColdStartOptions(sources, job),
    out: resolveTaskFolder(job, "recs"),
    ...job.control,
  };
  return job.stage("Read plays and recommend", async () =>
    job.cluster
      ? (await compareRecommenders(toFileUrl(triplets.path), options)).result
      : studyRecommenders(triplets.path, options, (cause) => sources.notes.push(`${NOT_PLACED}. ${cause}`)),
  );
}
