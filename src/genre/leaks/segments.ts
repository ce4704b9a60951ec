// Finds rows that are segments of one recording. Their names suggest it, and their features must bear it out.
import { Random } from "../../compute/random.js";
import { IdIndex } from "../../core/id-index.js";
import { gather } from "../../core/memory.js";
import { normalizeName } from "../../io/columns/names.js";
import type { FeatureRows } from "../../io/readers/features.js";
import type { TextColumn } from "../../io/tables.js";
import { shuffleGroups } from "../../tuning/folds.js";
import type { Dataset } from "../data/dataset.js";
import { holdsSegments } from "../../io/readers/track-ids.js";
import type { LabelledFeatures } from "../data/classes.js";

/** How to tell a row's recording: by a column, or else by its id, less the part that numbers the segment. */
export interface RecordingRule {
  column?: string;
  segmentNumber?: RegExp;
}

const EXTENSION = /\.(wav|mp3|mp4|m4a|au|flac|ogg|opus|aiff?|png|jpe?g|npy)$/i;
/** The last number in a name, the last two (a start and an end), or a leading one. */
const SEGMENT_NUMBERS = [/(?<!\d)\d+(?=\D*$)/, /(?<!\d)\d+(\.\d+)?\D{1,4}\d+(\.\d+)?(?=\D*$)/, /^\D{0,8}\d+/];
/** Spares opaque ids, such as the MSD's, the cost of a search. */
const NUMBERED_NAME = /[\W_][a-z]{0,8}\d|^\d+[\W_]|(seg|segment|part|chunk|clip|slice)\d/i;
const RECORDING_COLUMN =
  /^(source|parent|original|audio)?(clip|recording|song|track|title|file|path|video|yt|)(id|name)?$/;

export function findRecordings(
  features: FeatureRows,
  { column, segmentNumber }: RecordingRule,
): TextColumn | undefined {
  const ids = features.rowIds ?? {
    names: features.ids,
    codes: new Int32Array(features.ids.size).map((_, row) => row),
  };
  const source = column === undefined ? ids : features.text.get(column);
  if (!source || !segmentNumber) return source;
  const names = new IdIndex();
  const stems = Int32Array.from(source.names, (name) =>
    names.add(name.replace(EXTENSION, "").replace(segmentNumber, "#")),
  );
  return { names, codes: source.codes.map((code) => (code < 0 ? code : stems[code])) };
}

const MIN_GROUPED_SHARE = 0.3;
const MIN_PURITY = 0.95;
const COMPARISONS = 400;
const MIN_WIN_SHARE = 0.7;
const MIN_Z_SCORE = 3.7;

/** For each triple of rows, whether the first is nearer to the second than to the third, with features scaled alike. */
function compareDistances(columns: Float32Array[], triples: number[][]): boolean[] {
  const leads = new Float64Array(triples.length);
  for (const column of columns) {
    const gaps = triples.map(([row, ...others]) =>
      others.map((other) => Math.abs(column[row] - column[other]) || 0),
    );
    const scale = gaps.reduce((total, [near, far]) => total + near + far, 0);
    if (scale > 0) gaps.forEach(([near, far], at) => (leads[at] += (far - near) / scale));
  }
  return Array.from(leads, (lead) => lead > 0);
}

/** Whether rows of one group share a genre, and are more alike than other rows of that genre. */
function areRecordings(
  { names, codes }: TextColumn,
  { rows, columns }: Dataset,
  genres: TextColumn,
): boolean {
  const labels = genres.codes;
  const known = rows.filter((row) => codes[row] >= 0);
  const byGroup = shuffleGroups(gather(codes, known), names.size, 0);
  const byGenre = shuffleGroups(gather(labels, known), genres.names.size, 0);
  const pairs: number[][] = [];
  let grouped = 0;
  for (let group = 0; group < names.size; group++) {
    const [start, end] = [byGroup.offsets[group], byGroup.offsets[group + 1]];
    if (end - start > 1) grouped += end - start;
    for (let at = start; at + 1 < end; at += 2)
      pairs.push([known[byGroup.rows[at]], known[byGroup.rows[at + 1]]]);
  }
  const pure = pairs.filter(([a, b]) => labels[a] === labels[b]);
  if (grouped < MIN_GROUPED_SHARE * rows.length || pure.length < MIN_PURITY * pairs.length) return false;

  const random = new Random(0);
  const triples = random
    .shuffle(pure)
    .slice(0, COMPARISONS)
    .flatMap(([row, sibling]) => {
      const [start, end] = [byGenre.offsets[labels[row]], byGenre.offsets[labels[row] + 1]];
      const draws = Array.from({ length: 8 }, () => known[byGenre.rows[start + random.below(end - start)]]);
      const outsider = draws.find((other) => codes[other] !== codes[row]);
      return outsider === undefined ? [] : [[row, sibling, outsider]];
    });
  const wins = compareDistances(columns, triples).filter(Boolean).length;
  const zScore = (2 * wins - triples.length) / Math.sqrt(triples.length);
  return wins >= MIN_WIN_SHARE * triples.length && zScore >= MIN_Z_SCORE;
}

/** The rule that groups the rows into recordings, if they are segments. */
export function detectSegments(features: LabelledFeatures, dataset: Dataset): RecordingRule | undefined {
  if (features.rowIds && holdsSegments(features.rowIds, dataset.columns, features.labels)) return {};
  const columns = [...features.text].filter(([name]) => RECORDING_COLUMN.test(normalizeName(name)));
  const sources = [
    { column: undefined, names: features.rowIds?.names ?? features.ids },
    ...columns.map(([column, { names }]) => ({ column, names })),
  ];
  const rules = sources.flatMap(({ column, names }): RecordingRule[] => {
    const first = Array.from({ length: Math.min(names.size, 50) }, (_, at) => names.idAt(at));
    const patterns = first.some((name) => NUMBERED_NAME.test(name.replace(EXTENSION, "")))
      ? SEGMENT_NUMBERS
      : [];
    return [
      ...(column === undefined ? [] : [{ column }]),
      ...patterns.map((segmentNumber) => ({ column, segmentNumber })),
    ];
  });
  return rules.find((rule) => {
    const recordings = findRecordings(features, rule);
    return recordings && areRecordings(recordings, dataset, features.labels);
  });
}
