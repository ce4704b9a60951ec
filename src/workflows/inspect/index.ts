// What a file, folder or model holds, as plain data.
import { z } from "zod";
import { type AudioSource, isAudioSource } from "../../audio/sources.js";
import { type Control, silenceCallbacks } from "../../core/control.js";
import { InputError, OptionError } from "../../core/errors.js";
import { parseOptions, splitControl, splitOptions } from "../../core/options.js";
import { countGenres, hasSeveralGenres } from "../../genre/data/classes.js";
import { maxCorrelationOption } from "../../genre/data/select-features.js";
import { parseGenreSets } from "../../io/columns/genre-sets.js";
import { describeTable } from "../../io/readers/describe-table.js";
import { isGenerated } from "../../io/sources/msd/sample-marker.js";
import { readMismatches } from "../../io/sources/msd/mismatches.js";
import { type Source, tableReadOptions } from "../../io/options.js";
import { featuresReadOptions } from "../../io/readers/feature-roles.js";
import { readFeatureRows } from "../../io/readers/features.js";
import { readItems } from "../../io/readers/items.js";
import { labelsReadOptions, readLabels } from "../../io/readers/labels.js";
import { playsReadOptions, readPlays } from "../../io/readers/plays.js";
import { createOffsetLookup } from "../../recs/data/play-times.js";
import { cleaningOptions, valueOptions } from "../../recs/data/options.js";
import { isSparkFolder } from "../../spark/als/folder.js";
import { fingerprint } from "../../store/fingerprint.js";
import { isModelFolder } from "../../store/model-folder.js";
import type { LoadOptions } from "../load-model.js";
import { buildInspectionReport } from "../report/contents.js";
import { checkOutputs, reportOption, writeOutputs } from "../report/index.js";
import { type audioInspectOptions, inspectAudio } from "./audio.js";
import { countCategories, profileFeatures } from "./features.js";
import { findDataSets, buildInventory } from "./inventory.js";
import { inspectModel, itemsOption, labelsOption, type modelInspectOptions } from "./model.js";
import { profilePlays } from "./plays.js";
import type { InspectedContents, Inspection } from "./result.js";

export const kindOptions = z.object({
  as: z
    .enum(["plays", "features", "labels", "table", "folder", "audio"])
    .optional()
    .describe("what to take the data for (default: detected)"),
});

export const reportOptions = z.object({ report: reportOption });

export const featuresInspectOptions = z.object({
  labels: labelsOption,
  maxCorrelation: maxCorrelationOption,
});

export const playsInspectOptions = z.object({
  items: itemsOption,
  explicit: valueOptions.shape.explicit,
  ...cleaningOptions.pick({ mismatches: true, acceptedMatches: true }).shape,
  minSongs: cleaningOptions.shape.minSongs.describe(
    "show what keeping users with this many songs would leave",
  ),
  minListeners: cleaningOptions.shape.minListeners.describe("the same for songs with this many listeners"),
  timeZone: z
    .string()
    .min(1)
    .default("UTC")
    .meta({ value: "ZONE" })
    .describe("for hours and weekdays, such as Europe/Paris or UTC+4"),
});

const allFeaturesOptions = featuresReadOptions.extend(featuresInspectOptions.shape);
const allPlaysOptions = playsReadOptions.extend(playsInspectOptions.shape);

/** The flags of `earmark inspect`, in camel case. Those that do not apply to what is there are refused. */
export type InspectOptions = z.input<typeof kindOptions> &
  z.input<typeof reportOptions> &
  z.input<typeof allFeaturesOptions> &
  z.input<typeof allPlaysOptions> &
  z.input<typeof audioInspectOptions> &
  z.input<typeof modelInspectOptions> &
  LoadOptions;

const USUAL_LIMITS = [
  { minSongs: 5, minListeners: 5 },
  { minSongs: 20, minListeners: 5 },
  { minSongs: 45, minListeners: 5 },
  { minSongs: 20, minListeners: 20 },
];

type Inspector = (source: Source, given: object, control: Control) => Promise<InspectedContents>;

const inspectors = {
  async features(source, given, control) {
    const {
      labels: file,
      maxCorrelation,
      ...reading
    } = parseOptions(allFeaturesOptions, given, "a table of features");
    const { strict, mergeNames, labelColumn } = reading;
    const labels =
      file === undefined ? file : await readLabels(file, { strict, mergeNames, labelColumn, ...control });
    const features = await readFeatureRows(
      source,
      { ...reading, ...(labels && { labelColumn: undefined }), ...control },
      { keepsGenreFlags: Boolean(labels) },
    );
    const read = [features.ids.pack().bytes, ...features.columns];
    return {
      kind: "features",
      fingerprint: await fingerprint(read, control),
      ...(await profileFeatures(features, { labels, maxCorrelation }, control)),
    };
  },

  async plays(source, given, control) {
    const settings = parseOptions(allPlaysOptions, given, "a table of plays");
    const { mismatches, acceptedMatches, minSongs, minListeners, timeZone, strict, mergeNames } = settings;
    if (acceptedMatches && !mismatches)
      throw new OptionError("acceptedMatches", "needs the list of mismatches too.");
    createOffsetLookup(timeZone);
    const mismatched =
      mismatches === undefined ? undefined : await readMismatches(mismatches, acceptedMatches);
    const items =
      settings.items === undefined
        ? undefined
        : await readItems(settings.items, { strict, mergeNames, ...control });
    const plays = await readPlays(source, { ...splitOptions(playsReadOptions, settings)[0], ...control });
    const limits =
      (minSongs ?? minListeners)
        ? [{ minSongs: minSongs ?? 1, minListeners: minListeners ?? 1 }]
        : USUAL_LIMITS;
    const request = { explicit: settings.explicit, limits, timeZone, mismatched, items };
    const read = [plays.users.pack().bytes, plays.items.pack().bytes, plays.user, plays.item, plays.value];
    return {
      kind: "plays",
      fingerprint: await fingerprint(read, control),
      ...(await profilePlays(plays, request, control)),
    };
  },

  async labels(path, given, control) {
    const reading = parseOptions(labelsReadOptions, given, "a table of labels");
    const { source, format, skipped, ids, labels } = await readLabels(path, { ...reading, ...control });
    const sets = countCategories(parseGenreSets(labels));
    const severalGenres = sets.reduce(
      (total, { name, rows }) => total + (hasSeveralGenres(name) ? rows : 0),
      0,
    );
    const read = [ids.pack().bytes, labels.names.pack().bytes, labels.codes];
    return {
      kind: "labels",
      fingerprint: await fingerprint(read, control),
      source,
      format,
      skipped,
      rows: ids.size,
      genres: countGenres(sets).sort((a, b) => b.rows - a.rows),
      ...(severalGenres > 0 && { severalGenres }),
    };
  },

  async table(source, given, control) {
    const reading = parseOptions(
      tableReadOptions,
      given,
      "a table that is not read as plays, features or labels",
    );
    const { kind, ...description } = await describeTable(source, { ...reading, ...control });
    return { kind: "table", holds: kind ?? null, ...description };
  },
} satisfies Record<string, Inspector>;

async function inspectTable(
  source: Source,
  as: keyof typeof inspectors | undefined,
  given: object,
  control: Control,
): Promise<InspectedContents> {
  const [layout] = splitOptions(tableReadOptions, given);
  const { kind, columns } = await describeTable(source, {
    ...layout,
    countRows: false,
    ...silenceCallbacks(control),
  });
  // Naming a column of users settles what the table is.
  const found = "userColumn" in given ? "plays" : kind;
  const chosen = as ?? (found === "plays" || found === "features" || found === "labels" ? found : "table");
  const hasRatings = chosen === "plays" && columns.some(({ name }) => /^(ratings?|stars)$/i.test(name));
  return inspectors[chosen](source, hasRatings ? { explicit: true, ...given } : given, control);
}

async function inspectSource(
  input: Source | AudioSource,
  options: object,
  control: Control,
): Promise<InspectedContents> {
  const [own, given] = splitOptions(kindOptions, options);
  const { as } = parseOptions(kindOptions, own);
  if (as === "audio" || (as === undefined && (await isAudioSource(input))))
    return inspectAudio(input as AudioSource, given, control);
  const source = input as Source;
  if (as !== undefined && as !== "folder") return inspectTable(source, as, given, control);
  if (typeof source !== "string") return inspectTable(source, undefined, given, control);
  if (as === undefined && (isSparkFolder(source) || (await isModelFolder(source))))
    return inspectModel(source, given, control);
  const paths = await findDataSets(source, control);
  // A flag for a table shows that a folder's only table is meant.
  const isTable = paths[0] === source || (paths.length === 1 && Object.keys(given).length > 0);
  if (as === undefined && isTable) return inspectTable(paths[0], as, given, control);
  parseOptions(z.object({}), given, "a folder of several data sets");
  if (paths.length === 0) throw new InputError(`${source} holds no data. Check the path.`);
  return { kind: "folder", source, inventory: await buildInventory(source, paths, control) };
}

/**
 * Describes a file, a folder, a saved model or a table in memory.
 *
 * @returns What `earmark inspect` prints as JSON. Its `kind` says what was found.
 * @throws {@link InputError} if the source cannot be read.
 * @throws {@link UsageError} if an option is unknown, or does not apply to what was found.
 * @example
 * const found = await inspect("data/sample/tasteprofile/triplets.tsv");
 * if (found.kind === "plays") console.log(found.users, found.sparsity);
 */
export async function inspect(
  source: Source | AudioSource,
  options: InspectOptions = {},
): Promise<Inspection> {
  const [control, given] = splitControl(options);
  const [forReport, others] = splitOptions(reportOptions, given);
  await checkOutputs(parseOptions(reportOptions, forReport));
  const contents = await inspectSource(source, others, control);
  const origin = "data" in contents ? contents.data?.source : source;
  const inspection = { ...contents, generated: typeof origin === "string" && isGenerated(origin) };
  return writeOutputs(
    inspection,
    { buildReport: () => buildInspectionReport(inspection) },
    { command: "inspect", source, options },
  );
}
