// Which of a folder's files the study uses.
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import type { Control } from "../../core/control.js";
import { explainFileError, InputError } from "../../core/errors.js";
import {
  chooseFeatureSet,
  findMsdFiles,
  type MsdFile,
  type MsdFolder,
  findNamedSet,
  TAR_NAME,
} from "../../io/sources/msd/folder.js";
import { type TrackSource, findTrackSource } from "../../io/sources/msd/tracks.js";
import type { StudyPlan } from "./options.js";

export interface GenreSources {
  features: MsdFile;
  labels: MsdFile;
  /** Each track's title and artist. */
  names?: MsdFile;
}

export interface RecsSources {
  triplets: MsdFile;
  mismatches?: MsdFile;
  acceptedMatches?: MsdFile;
  names?: MsdFile;
  /** Which song each track is, for joining audio features to plays. */
  tracks?: TrackSource;
}

export interface StudySources {
  /** Everything that was recognised, used or not. */
  files: MsdFile[];
  genre?: GenreSources;
  recs?: RecsSources;
  /** What is missing, and what follows from that. */
  notes: string[];
}

const FOLDERS_SEARCHED = 50;

function describeMissingGenreFiles({ features, labels }: MsdFolder): string | undefined {
  const lacking = [
    features.length === 0 && "audio features (audio/features/ or an .arff file)",
    labels.length === 0 && "genre labels (genre/ or a .cls file)",
  ].filter(Boolean);
  return lacking.length > 0 ? `no ${lacking.join(" and no ")}` : undefined;
}

function describeMissingRecsFiles({ triplets }: MsdFolder): string | undefined {
  return triplets.length === 0
    ? "no play counts (tasteprofile/triplets.tsv or train_triplets.txt)"
    : undefined;
}

/** People often name the folder above the data. */
async function suggestRemedy(folder: string, control: Control): Promise<string> {
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
  for (const { name } of entries.filter((entry) => entry.isDirectory()).slice(0, FOLDERS_SEARCHED)) {
    const found = await findMsdFiles(join(folder, name), control).catch(() => undefined);
    if (found && !describeMissingGenreFiles(found) && !describeMissingRecsFiles(found))
      return `Did you mean ${join(folder, name)}?`;
  }
  return `Pass a Million Song Dataset folder; "earmark fetch msd" downloads one and "earmark sample DIR" generates one.`;
}

async function requireFolder(folder: string): Promise<void> {
  const found = await stat(folder).catch((error: unknown) => {
    throw explainFileError(error, "read", folder);
  });
  if (found.isDirectory() || TAR_NAME.test(folder)) return;
  throw new InputError(
    `${folder} is a file, and the study needs a folder. For one table, use "earmark genre train" or "earmark recs train".`,
  );
}

async function chooseGenreSources(
  found: MsdFolder,
  { featureSet, labelSet }: StudyPlan["settings"],
  control: Control,
): Promise<GenreSources | undefined> {
  const features =
    featureSet === undefined
      ? await chooseFeatureSet(found.features, control)
      : findNamedSet(found.features, featureSet, "featureSet");
  const labels =
    labelSet === undefined ? found.labels.at(0) : findNamedSet(found.labels, labelSet, "labelSet");
  return features && labels && { features, labels, names: found.tracks.at(0) };
}

function chooseRecsSources(found: MsdFolder): RecsSources | undefined {
  const { triplets, mismatches, acceptedMatches, tracks, metadata } = found;
  if (triplets.length === 0) return undefined;
  return {
    triplets: triplets[0],
    mismatches: mismatches.at(0),
    acceptedMatches: mismatches.length > 0 ? acceptedMatches.at(0) : undefined,
    names: tracks.at(0) ?? metadata.at(0),
    tracks: findTrackSource(found),
  };
}

export async function findStudySources(
  folder: string,
  settings: StudyPlan["settings"],
  control: Control,
): Promise<StudySources> {
  await requireFolder(folder);
  const found = await findMsdFiles(folder, control);
  const [wantsGenre, wantsRecs] = [settings.only !== "recs", settings.only !== "genre"];
  const genre = wantsGenre ? await chooseGenreSources(found, settings, control) : undefined;
  const recs = wantsRecs ? chooseRecsSources(found) : undefined;
  const [noGenre, noRecs] = [
    wantsGenre && describeMissingGenreFiles(found),
    wantsRecs && describeMissingRecsFiles(found),
  ];
  if (!genre && !recs) {
    const gaps = [noGenre, noRecs].filter(Boolean).join(", and ");
    throw new InputError(`${folder} has ${gaps}. ${await suggestRemedy(folder, control)}`);
  }
  const notes = [
    noGenre && `The genre half was left out: the folder has ${noGenre}.`,
    noRecs && `The recommender half was left out: the folder has ${noRecs}.`,
    recs && !recs.mismatches && "No mismatched songs were removed: the folder has no sid_mismatches.txt.",
  ].filter((note) => typeof note === "string");
  return { files: Object.values(found).flat(), genre, recs, notes };
}
