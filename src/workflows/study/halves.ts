// The two halves of the study: genre classifiers and recommenders. Each returns plain results.
import { join } from "node:path";
import { type Control, silenceCallbacks } from "../../core/control.js";
import { gather, sequence } from "../../core/memory.js";
import { alignText } from "../../genre/data/join.js";
import type { GenreResult } from "../../genre/train.js";
import { textAt } from "../../io/columns/texts.js";
import { readTextColumns } from "../../io/readers/columns.js";
import { type FeaturesSource, readFeatures } from "../../io/readers/features.js";
import { readLabels } from "../../io/readers/labels.js";
import { type Features, type Labels, mergeSkipped } from "../../io/tables.js";
import { hasFactors } from "../../recs/all-models.js";
import type { RecsResult } from "../../recs/train.js";
import { toFileUrl } from "../../spark/options.js";
import { resolveModelFolders } from "../destinations.js";
import { type ClassifierOptions, compareOnEngine } from "../genre.js";
import { type FeaturesProfile, profileFeatures } from "../inspect/features.js";
import { compareRecommenders, studyRecommenders } from "../recs.js";
import { chooseImportanceRows } from "../report/index.js";
import type { DataTable } from "../tables/data-table.js";
import { pickClassifierOptions, pickRecommenderOptions, type StudyPlan } from "./options.js";
import { type Cleaning, summariseCleaning, type Study } from "./result.js";
import type { GenreSources, RecsSources, StudySources } from "./sources.js";

export interface StudyJob extends StudyPlan {
  control: Control;
  /** Each half adds the rows behind its results, if the option `tables` asks for them. */
  data: DataTable[];
  /** Runs `work` and records how long it took. */
  stage<Result>(name: string, work: () => Promise<Result>): Promise<Result>;
}

const NO_LABEL = "no label";
const NOT_PLACED = "Unplayed songs were not placed";

export const RECS_STAGE = "Read plays and recommend";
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

/** The feature sets have no titles, so the surest mistakes get theirs from unique_tracks.txt. */
async function nameMistakes(results: GenreResult[], tracksFile: string, control: Control): Promise<void> {
  const confusions = results.flatMap(({ models }) => models.flatMap((model) => model.confusions ?? []));
  if (confusions.length === 0) return;
  const wanted = ["track_id", "title", "artist_name"];
  const [tracks, titles, artists] = (await readTextColumns(tracksFile, wanted, silenceCallbacks(control)))
    .columns;
  for (const mistake of confusions.flatMap(({ mistakes }) => mistakes)) {
    const code = tracks.names.indexOf(mistake.id);
    if (code < 0) continue;
    const row = tracks.codes.indexOf(code);
    mistake.title ??= textAt(titles, row);
    mistake.artist ??= textAt(artists, row);
  }
}

/** Trains for one genre against the rest, and then for all genres. */
export async function classifyGenres(
  sources: GenreSources,
  job: StudyJob,
  features: FeaturesSource,
  options: Pick<ClassifierOptions, "labels" | "importanceRows">,
): Promise<GenreHalf["result"]> {
  const shared = { ...options, ...pickClassifierOptions(job), tables: job.settings.tables, ...job.control };
  async function train(kind: "binary" | "multiclass", target?: string): Promise<GenreResult> {
    const out = resolveTaskFolder(job, `genre-${kind}`);
    const { result, data = [] } = await compareOnEngine(features, { ...shared, target, out });
    // The two tasks have the same features, and each has its own split and predictions.
    for (const table of data) {
      if (table.name !== "features") job.data.push({ ...table, name: `${kind}-${table.name}` });
      else if (kind === "binary") job.data.push(table);
    }
    return result;
  }
  const binary = await job.stage("Classify one genre", () => train("binary", job.settings.target));
  const multiclass = await job.stage("Classify all genres", () => train("multiclass"));
  if (sources.names) await nameMistakes([binary, multiclass], sources.names.path, job.control);
  return { featureSet: sources.features.name, labelSet: sources.labels.name, binary, multiclass };
}

/** The rows of `features` that have a label, as if no others had been read. */
function keepLabelled(features: Features, labels: Labels): Features {
  const positions = features.ids.positionsIn(labels.ids);
  const rows = sequence(positions.length).filter((row) => positions[row] >= 0);
  return {
    source: features.source,
    format: features.format,
    skipped: mergeSkipped({ [NO_LABEL]: positions.length - rows.length }, features.skipped),
    ids: features.ids.select(rows),
    names: features.names,
    columns: features.columns.map((column) => gather(column, rows)),
    text: new Map([...features.text].map(([name, column]) => [name, alignText(column, rows)])),
  };
}

export interface GenreTables {
  labels: Labels;
  /** The tracks that have a label. */
  features: Features;
  /** Every track, where the recommender half needs them too. */
  allFeatures?: Features;
}

/** Reads the features once for both halves. Unless `keepAll`, rows without a label are never stored. */
export function readGenreTables(
  sources: GenreSources,
  keepAll: boolean,
  job: StudyJob,
): Promise<GenreTables> {
  const options = { strict: job.settings.strict, ...job.control };
  return job.stage("Read features and labels", async () => {
    const labels = await readLabels(sources.labels.path, options);
    const only = keepAll ? undefined : { ids: labels.ids, reason: NO_LABEL };
    const features = await readFeatures(sources.features.path, { only, ...options });
    return keepAll
      ? { labels, features: keepLabelled(features, labels), allFeatures: features }
      : { labels, features };
  });
}

export async function runGenreHalf(
  sources: GenreSources,
  { labels, features }: GenreTables,
  job: StudyJob,
): Promise<GenreHalf> {
  const { control } = job;
  const { maxCorrelation } = job.settings;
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

/** Whether the study has the files and the model to place unplayed songs. Adds a note where it cannot. */
export function canPlaceUnplayed(
  { genre, recs, notes }: StudySources,
  { settings, cluster }: StudyJob,
): boolean {
  if (!settings.unplayed || !genre || !recs || ![settings.recsModel].flat().some(hasFactors)) return false;
  if (!cluster && recs.tracks) return true;
  const cause = cluster
    ? "the Spark engine does not do that"
    : "the folder has neither unique_tracks.txt nor the main/ files";
  notes.push(`${NOT_PLACED}: ${cause}.`);
  return false;
}

/** Places unplayed songs by `features`, if given, and adds to `notes` if too few songs have them. */
export function runRecsHalf(
  { triplets, mismatches, acceptedMatches, names, tracks }: RecsSources,
  features: Features | undefined,
  notes: string[],
  job: StudyJob,
): Promise<RecsResult> {
  const files = { mismatches: mismatches?.path, acceptedMatches: acceptedMatches?.path, items: names?.path };
  const options = {
    ...pickRecommenderOptions(job),
    ...files,
    ...(features && { features, tracks }),
    out: resolveTaskFolder(job, "recs"),
    ...job.control,
  };
  return job.stage(RECS_STAGE, async () => {
    if (job.cluster) return (await compareRecommenders(toFileUrl(triplets.path), options)).result;
    const { result, data = [] } = await studyRecommenders(
      triplets.path,
      { ...options, tables: job.settings.tables },
      (cause) => notes.push(`${NOT_PLACED}. ${cause}`),
      job.settings.unplayed,
    );
    job.data.push(
      ...data.map((table) => (table.name === "plays" ? table : { ...table, name: `recs-${table.name}` })),
    );
    return result;
  });
}
