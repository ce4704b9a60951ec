// What a trained classifier is asked about tracks that need no labels: their genres, and the reasons for one.
import { z } from "zod";
import { isPlaceholderGenre } from "../audio/labels.js";
import { splitRange } from "../compute/ranges.js";
import { type Control, silenceCallbacks } from "../core/control.js";
import { OptionError } from "../core/errors.js";
import { sequence, sharedFrom } from "../core/memory.js";
import { parseOptions, seedOption, splitControl } from "../core/options.js";
import { computeSum } from "../core/sums.js";
import { formatList, pluralize, quote } from "../core/text.js";
import { textAt } from "../io/columns/texts.js";
import { reportSkipped } from "../io/readers/skipped.js";
import type { ClassifierInput } from "./data/arrays.js";
import { createClassFinder } from "./data/classes.js";
import { matchColumns } from "./data/columns.js";
import { createGenreRenamer } from "./data/genre-map.js";
import type { JoinedFeatures } from "./data/join.js";
import { describeRow, findRows, getRowId, type RowName } from "./data/row-names.js";
import { sourceOptions, Sources } from "./data/sources.js";
import { computeContributions, type Contributions } from "./evaluate/contributions.js";
import { type GenrePrediction, predictGenres, usedColumns } from "./predict.js";
import type { ClassifierState } from "./state.js";

const readOptions = sourceOptions.omit({ labels: true, labelsFrom: true, genreMap: true });

export const predictOptions = z.object({
  id: z
    .union([z.string(), z.array(z.string()).min(1)])
    .optional()
    .meta({ value: "ID", repeated: true })
    .describe("predict only the track with this id, or these tracks"),
  untagged: z.boolean().default(false).describe("predict only the audio files that have no genre tag"),
});

export const explainOptions = z.object({
  id: z
    .string()
    .optional()
    .meta({ value: "ID" })
    .describe("the track to explain; needless if there is only one"),
  genre: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "GENRE" })
    .describe("the genre whose score to explain (default: the predicted one)"),
  seed: seedOption,
});

const allPredictOptions = readOptions.extend(predictOptions.shape);
const allExplainOptions = readOptions.extend(explainOptions.shape);

/** The options of {@link Classifier.predict}. */
export type PredictOptions = z.input<typeof allPredictOptions> & Control;

/** The options of {@link Classifier.explain}. */
export type ExplainOptions = z.input<typeof allExplainOptions> & Control;

/** Why a track got its score for one genre. It is the JSON of `earmark genre explain`. */
export interface TrackExplanation extends RowName, Contributions {
  /** The genre that `predict` gives the track. */
  predicted: string;
  /** The genre whose score is explained. */
  genre: string;
  /** Of that genre, as `predict` gives it. */
  probability: number;
}

const ROWS_PER_BATCH = 2 ** 13;

/** Every row of the source, with its columns in the model's order. */
async function readTracks(
  state: ClassifierState,
  source: ClassifierInput,
  settings: z.output<typeof readOptions>,
  control: Control,
): Promise<{ table: JoinedFeatures; columns: Float32Array[] }> {
  const sources = new Sources(settings, control);
  sources.model = { ...state, used: usedColumns(state).map((position) => state.features[position]) };
  const table = await sources.features(source, true);
  const columns = matchColumns(table, state.features, sources.model.used);
  reportSkipped(table, control);
  const incomplete = computeSum(table.isIncomplete);
  if (incomplete > 0) {
    control.onNotice?.(
      `A joined feature set lacks ${pluralize(incomplete, "track")}; those values count as missing.`,
    );
  }
  return { table, columns };
}

/** A tag that training would take for no label counts as none. */
function keepUntagged(rows: Int32Array, table: JoinedFeatures, state: ClassifierState): Int32Array {
  if (table.format !== "audio") {
    throw new OptionError("untagged", "applies only to audio files. Leave it out, or name a folder of them.");
  }
  const rename = createGenreRenamer(state.genreMap ?? []);
  const isLabel = (tag?: string): boolean => !!tag && !isPlaceholderGenre(tag) && !!rename(tag);
  return sharedFrom(
    Int32Array,
    rows.filter((row) => !isLabel(textAt(table.text.get("genre"), row))),
  );
}

export async function* predictTracks(
  state: ClassifierState,
  source: ClassifierInput,
  options: PredictOptions,
): AsyncGenerator<GenrePrediction[]> {
  const [control, given] = splitControl(options);
  const { id, untagged, ...settings } = parseOptions(allPredictOptions, given);
  if (Array.isArray(source) && source.length === 0 && id === undefined) return;
  const { table, columns } = await readTracks(state, source, settings, control);
  const named = id === undefined ? sequence(table.ids.size) : findRows(table, [id].flat());
  const rows = untagged ? keepUntagged(named, table, state) : named;
  if (untagged && rows.length === 0) control.onNotice?.(`Every file of ${table.source} has a genre tag.`);
  for (const { start, end } of splitRange(rows.length, ROWS_PER_BATCH)) {
    const batch = await predictGenres(state, columns, rows.subarray(start, end), silenceCallbacks(control));
    control.onProgress?.({ step: "Predicting", done: end, total: rows.length });
    yield batch.map((prediction, at) => ({
      id: getRowId(table, rows[start + at]),
      ...prediction,
      ...(table.format === "audio" && { tag: textAt(table.text.get("genre"), rows[start + at]) ?? null }),
    }));
  }
}

function findClass({ classes }: ClassifierState, genre: string): number {
  const label = createClassFinder({ classes })(genre).at(0);
  if (label !== undefined) return label;
  throw new OptionError("genre", `must be ${formatList(classes, "or")}, but is ${quote(genre)}.`);
}

export async function explainTrack(
  state: ClassifierState,
  source: ClassifierInput,
  options: ExplainOptions,
): Promise<TrackExplanation> {
  const [control, given] = splitControl(options);
  const { id, genre: asked, seed, ...settings } = parseOptions(allExplainOptions, given);
  const askedClass = asked === undefined ? undefined : findClass(state, asked);
  const { table, columns } = await readTracks(state, source, settings, control);
  if (id === undefined && table.ids.size > 1) {
    const example = quote(getRowId(table, 0));
    throw new OptionError("id", `is missing. Name one track of ${table.source}, such as ${example}.`);
  }
  const rows = id === undefined ? sequence(1) : findRows(table, [id]);
  if (rows.length > 1)
    control.onNotice?.(`${pluralize(rows.length, "row")} have that id. The first is explained.`);
  const [prediction] = await predictGenres(state, columns, rows.subarray(0, 1), silenceCallbacks(control));
  const label = askedClass ?? state.classes.indexOf(prediction.genre);
  const genre = state.classes[label];
  return {
    ...describeRow(table, rows[0]),
    predicted: prediction.genre,
    genre,
    probability: prediction.probabilities[genre],
    ...(await computeContributions(state, { columns, row: rows[0], label }, seed, control)),
  };
}
