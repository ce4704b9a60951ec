// From each row's set of genres to the classes that a model tells apart.
import { InputError, OptionError } from "../../core/errors.js";
import { sharedArray, sharedFrom } from "../../core/memory.js";
import { formatCount, formatList, pluralize, quote } from "../../core/text.js";
import { splitGenres } from "../../io/columns/genre-sets.js";
import { foldName } from "../../catalogue/names.js";
import { mergeSkipped, type Skipped, type TextColumn } from "../../io/tables.js";
import type { Dataset } from "./dataset.js";
import type { JoinedFeatures } from "./join.js";

/** Features with the genres of each row. */
export interface LabelledFeatures extends JoinedFeatures {
  labels: TextColumn;
}

export interface ClassScheme {
  classes: string[];
  /** With one, there are two classes: tracks without this genre, then tracks with it. */
  target?: string;
  /** Whether a track can be in several classes, each of which has its own probability. */
  multiLabel?: boolean;
}

export interface GenreCount {
  name: string;
  rows: number;
}

const MAX_CLASSES = 1000;
export const SEVERAL_GENRES = "several genres";

export const hasSeveralGenres = (label: string): boolean => splitGenres(label).length > 1;

/** The usable rows of each label, which is a set of genres. */
export function countLabels({ labels: { names, codes }, isIncomplete }: LabelledFeatures): GenreCount[] {
  const counts = new Int32Array(names.size);
  for (let row = 0; row < codes.length; row++)
    if (codes[row] >= 0 && !isIncomplete[row]) counts[codes[row]]++;
  return [...names].map((name, code) => ({ name, rows: counts[code] })).filter(({ rows }) => rows > 0);
}

/** The rows that have each genre, alone or among others, by name. */
export function countGenres(labels: GenreCount[]): GenreCount[] {
  const counts = new Map<string, number>();
  for (const { name, rows } of labels) {
    for (const genre of splitGenres(name)) counts.set(genre, (counts.get(genre) ?? 0) + rows);
  }
  return [...counts].map(([name, rows]) => ({ name, rows })).sort((a, b) => (a.name < b.name ? -1 : 1));
}

function findTarget(target: string, names: string[], source: string): string {
  const found = names.find((name) => foldName(name) === foldName(target));
  if (found !== undefined) return found;
  throw new OptionError(
    "target",
    `must be a genre of ${source}, but is ${quote(target)}. Choose ${formatList(names, "or")}.`,
  );
}

export function chooseClasses(
  labels: GenreCount[],
  { target, minClassSize, multiLabel }: { target?: string; minClassSize: number; multiLabel?: boolean },
  source: string,
): ClassScheme {
  const usable =
    target !== undefined || multiLabel ? labels : labels.filter(({ name }) => !hasSeveralGenres(name));
  const genres = countGenres(usable);
  const kept = genres
    .filter(({ rows }) => target !== undefined || rows >= minClassSize)
    .map(({ name }) => name);
  if (kept.length < 2) {
    const remedy =
      kept.length < genres.length
        ? ` with ${pluralize(minClassSize, "row")} or more. Lower \`minClassSize\`, or label more tracks.`
        : usable.length < labels.length
          ? " among its tracks with one genre. Pass `multiLabel: true` or `target` to use the others."
          : ". Add rows of another genre, or name the right column with `labelColumn`.";
    const found = kept.length === 0 ? "none" : `only ${quote(kept[0])}`;
    throw new InputError(`A classifier needs two genres, and ${source} has ${found}${remedy}`);
  }
  if (target !== undefined) {
    const found = findTarget(target, kept, source);
    if (labels.some(({ name }) => !splitGenres(name).includes(found)))
      return { classes: [`not ${found}`, found], target: found };
    throw new InputError(`Every track of ${source} is ${quote(found)}. Choose another \`target\`.`);
  }
  if (kept.length <= MAX_CLASSES) return { classes: kept, ...(multiLabel && { multiLabel }) };
  throw new InputError(
    `${source} has ${formatCount(kept.length)} genres, and the limit is ${formatCount(MAX_CLASSES)}. ` +
      "Name the right column with `labelColumn`, or leave rare ones out with `minClassSize`.",
  );
}

/** Gives the classes that a label is in. Spellings need not be those of training. */
export function createClassFinder({ classes, target, multiLabel }: ClassScheme): (label: string) => number[] {
  const positions = new Map([
    ...classes.map((name, k) => [foldName(name), k] as const),
    ...classes.map((name, k) => [name, k] as const),
  ]);
  return (label) => {
    const genres = splitGenres(label);
    if (target !== undefined) return [Number(genres.some((genre) => foldName(genre) === foldName(target)))];
    return (multiLabel ? genres : [label]).flatMap(
      (name) => positions.get(name) ?? positions.get(foldName(name)) ?? [],
    );
  };
}

/** Why a label is in no class: it is a set where one genre is needed, or else it is one of the `otherGenres`. */
export function explainExclusion(label: string, { multiLabel }: ClassScheme, otherGenres: string): string {
  return !multiLabel && hasSeveralGenres(label) ? SEVERAL_GENRES : otherGenres;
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
): Pick<Dataset, "classes" | "labels" | "labelSets" | "rows"> & { skipped: Skipped } {
  const { names, codes } = features.labels;
  const sets = [...names].map(createClassFinder(scheme));
  const sizes = new Int32Array(scheme.classes.length);
  if (scheme.multiLabel) for (const code of codes) for (const k of sets[code] ?? []) sizes[k]++;
  // Splits are stratified by each row's rarest class, which is the one most easily lost.
  const classOfCode = Int32Array.from(sets, (set) => set.toSorted((a, b) => sizes[a] - sizes[b]).at(0) ?? -1);
  const labels = sharedArray(Int32Array, codes.length);
  const rows = new Int32Array(codes.length);
  const excluded = new Int32Array(names.size);
  let [kept, unlabelled, incomplete] = [0, 0, 0];
  for (let row = 0; row < codes.length; row++) {
    if (codes[row] < 0) unlabelled++;
    else if (features.isIncomplete[row]) incomplete++;
    else if ((labels[row] = classOfCode[codes[row]]) < 0) excluded[codes[row]]++;
    else rows[kept++] = row;
  }
  if (kept === 0) throw noKnownGenre(features.source, scheme);
  const exclusions = [...names].map((label, code) => ({
    [explainExclusion(label, scheme, otherGenres)]: excluded[code],
  }));
  return {
    classes: scheme.classes,
    labels,
    ...(scheme.multiLabel && { labelSets: { codes, sets } }),
    rows: sharedFrom(Int32Array, rows.subarray(0, kept)),
    skipped: exclusions.reduce(
      (total, counts) => mergeSkipped(total, counts),
      mergeSkipped(features.skipped, { "no label": unlabelled, "not in every feature set": incomplete }),
    ),
  };
}

/** Names the genres that were left out for having too few tracks, if there are any. */
export function reportSmallGenres(
  labels: GenreCount[],
  { classes, target }: ClassScheme,
  minClassSize: number,
  notify?: (message: string) => void,
): void {
  const small = countGenres(labels).filter(
    ({ name, rows }) => rows < minClassSize && !classes.includes(name),
  );
  if (target !== undefined || small.length === 0) return;
  notify?.(
    `Set aside ${pluralize(small.length, "genre")} with fewer than ${minClassSize} tracks: ` +
      `${formatList(
        small.map(({ name }) => quote(name)),
        "and",
        10,
      )}. To merge one into another, pass \`genreMap\`.`,
  );
}

/** Says how tracks with several genres are treated, if there are any, and gives their number. */
export function reportSeveralGenres(
  labels: GenreCount[],
  scheme: ClassScheme,
  notify?: (message: string) => void,
): number {
  const count = labels.reduce((total, { name, rows }) => total + (hasSeveralGenres(name) ? rows : 0), 0);
  if (count === 0 || scheme.multiLabel) return count;
  const all = labels.reduce((total, { rows }) => total + rows, 0);
  const treatment =
    scheme.target === undefined
      ? "They are left out: pass `multiLabel: true` to train on them too, or `target` to tell one genre from the rest."
      : `A track counts as ${quote(scheme.target)} if that is any of its genres.`;
  notify?.(
    `${formatCount(count)} of ${pluralize(all, "labelled track")} ${count === 1 ? "has" : "have"} several genres. ${treatment}`,
  );
  return count;
}
