// From each row's genre to the classes that a model tells apart.
import { InputError, OptionError } from "../../core/errors.js";
import { sharedArray, sharedFrom } from "../../core/memory.js";
import { pluralize, formatCount, formatList, quote } from "../../core/text.js";
import { mergeSkipped, type Skipped, type TextColumn } from "../../io/tables.js";
import type { Dataset } from "./dataset.js";
import type { JoinedFeatures } from "./join.js";

/** Features with the genre of each row. */
export interface LabelledFeatures extends JoinedFeatures {
  labels: TextColumn;
}

export interface ClassScheme {
  classes: string[];
  /** With one, there are two classes: every other genre, then this one. */
  target?: string;
}

export interface GenreCount {
  name: string;
  rows: number;
}

const MAX_CLASSES = 1000;

/** The genres that have usable rows, by name. */
export function countGenres({ labels: { names, codes }, isIncomplete }: LabelledFeatures): GenreCount[] {
  const counts = new Int32Array(names.size);
  for (let row = 0; row < codes.length; row++)
    if (codes[row] >= 0 && !isIncomplete[row]) counts[codes[row]]++;
  return [...names]
    .map((name, code) => ({ name, rows: counts[code] }))
    .filter(({ rows }) => rows > 0)
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

function findTarget(target: string, names: string[], source: string): string {
  const alike = names.filter((name) => name.toLowerCase() === target.trim().toLowerCase());
  if (names.includes(target)) return target;
  if (alike.length === 1) return alike[0];
  throw new OptionError(
    "target",
    `must be a genre of ${source}, but is ${quote(target)}. Choose ${formatList(names, "or")}.`,
  );
}

export function chooseClasses(
  genres: GenreCount[],
  { target, minClassSize }: { target?: string; minClassSize: number },
  source: string,
): ClassScheme {
  const kept = genres
    .filter(({ rows }) => target !== undefined || rows >= minClassSize)
    .map(({ name }) => name);
  if (kept.length < 2) {
    const isCut = kept.length < genres.length;
    throw new InputError(
      `A classifier needs two genres, and ${source} has ${kept.length === 0 ? "none" : `only ${quote(kept[0])}`}` +
        (isCut
          ? ` with ${pluralize(minClassSize, "row")} or more. Lower \`minClassSize\`.`
          : `. Add rows of another genre, or name the right column with \`labelColumn\`.`),
    );
  }
  if (target !== undefined) {
    const found = findTarget(target, kept, source);
    return { classes: [`not ${found}`, found], target: found };
  }
  if (kept.length <= MAX_CLASSES) return { classes: kept };
  throw new InputError(
    `${source} has ${formatCount(kept.length)} genres, and the limit is ${formatCount(MAX_CLASSES)}. ` +
      `Name the right column with \`labelColumn\`, or leave rare ones out with \`minClassSize\`.`,
  );
}

/** −1 for a genre that is in no class. */
export function findClass(genre: string, { classes, target }: ClassScheme): number {
  return target === undefined ? classes.indexOf(genre) : Number(genre === target);
}

export function noKnownGenre(source: string, { classes }: ClassScheme): InputError {
  return new InputError(
    `No row of ${source} has one of the model's genres, which are ${formatList(classes)}. ` +
      `Use the same label set as in training.`,
  );
}

/** The rows that belong to a class, and a count of the others; those of any other genre under `otherGenres`. */
export function assignClasses(
  features: LabelledFeatures,
  scheme: ClassScheme,
  otherGenres: string,
): Pick<Dataset, "classes" | "labels" | "rows"> & { skipped: Skipped } {
  const { names, codes } = features.labels;
  const classOfCode = Int32Array.from(names, (name) => findClass(name, scheme));
  const labels = sharedArray(Int32Array, codes.length);
  const rows = new Int32Array(codes.length);
  let [kept, unlabelled, incomplete, other] = [0, 0, 0, 0];
  for (let row = 0; row < codes.length; row++) {
    if (codes[row] < 0) unlabelled++;
    else if (features.isIncomplete[row]) incomplete++;
    else if ((labels[row] = classOfCode[codes[row]]) < 0) other++;
    else rows[kept++] = row;
  }
  if (kept === 0) throw noKnownGenre(features.source, scheme);
  const counts = { "no label": unlabelled, "not in every feature set": incomplete, [otherGenres]: other };
  return {
    classes: scheme.classes,
    labels,
    rows: sharedFrom(Int32Array, rows.subarray(0, kept)),
    skipped: mergeSkipped(features.skipped, counts),
  };
}
