import type { z } from "zod";
import type { Control } from "../../core/control.js";
import { IdIndex } from "../../core/id-index.js";
import { joinGenreColumns } from "../columns/genre-columns.js";
import { GrowableArray, requireRows } from "../columns/growable.js";
import { type Column, ColumnPicker, describeRoles, isDistinct } from "../columns/profile.js";
import { addIds, dropBlank, TextBuilder, unquoteIds } from "../columns/texts.js";
import type { Source } from "../options.js";
import { type Labels, mergeSkipped } from "../tables.js";
import { announceFormat, isAlreadyRead, parseReadOptions } from "./common.js";
import { featuresReadOptions, holdsTrackIds, takeLabelColumn } from "./feature-roles.js";
import { openTable, scanTable } from "./open-table.js";
import { findArtistColumn, findTitleColumn, keyBySong, mergeRepeats, selectText } from "./track-ids.js";

export const labelsReadOptions = featuresReadOptions.omit({ textColumns: true });

/** The options of {@link readLabels}. */
export type LabelsReadOptions = z.input<typeof labelsReadOptions> & Control;

/** A table of genres: anything that {@link readLabels} takes, or what it gave. */
export type LabelsSource = Source | Labels;

const holdsAudioFiles = ({ name, values }: Column): boolean =>
  /^(audio|file|(file|audio)[ _]?(name|path)|path)$/i.test(name) ||
  (values.length > 0 &&
    values.every((value) => /\.(wav|aif[fc]?|au|mp3|flac|ogg|opus|m4a|aac)$/i.test(value)));

/** Where there is an `artist`, `id` is the title, and a track is the two together. */
export function detectLabelRoles(
  picker: ColumnPicker,
  settings: z.output<typeof labelsReadOptions>,
): { id: Column; artist?: Column; label: Column } {
  let id = picker.takeChosen(settings.idColumn, "idColumn");
  let label =
    picker.takeChosen(settings.labelColumn, "labelColumn") ??
    takeLabelColumn(picker) ??
    picker.takeNamed(["tags", "tag"]);
  id ??= picker.takeNamed("id");
  if (picker.remaining.length > Number(!id) + Number(!label)) picker.takeRowNumbers();
  id ??= picker.take(picker.remaining.find(holdsTrackIds) ?? picker.remaining.find(holdsAudioFiles));
  const names = picker.remaining.map(({ name }) => name);
  const [artist, title] = [findArtistColumn(names), findTitleColumn(names)].map((wanted) =>
    picker.remaining.find(({ name }) => name === wanted),
  );
  if (!id && label && artist && title) return { id: picker.take(title), artist, label };
  id ??= picker.takeNamed(["track", "song"]);
  if (!id && (picker.remaining.length <= 2 || !picker.table.isNamed))
    id = picker.take(picker.remaining.slice(0, 2).find(isDistinct) ?? picker.remaining[0]);
  if (!id) throw picker.error("has no column of track ids", "Name it with `idColumn`.");
  // With no header, a third column is a second opinion, as in tagtraum's files.
  if (
    picker.remaining.length === 1 ||
    (!picker.table.isNamed &&
      picker.remaining.length === 2 &&
      picker.remaining.every(({ type }) => type === "text"))
  )
    label ??= picker.take(picker.remaining[0]);
  if (!label) throw picker.error("has no column that is plainly the genre", "Name it with `labelColumn`.");
  return { id, label };
}

/** Reads a value for each track: a set of genres, or else any text, such as an artist to group by. */
export async function readTrackValues(
  source: LabelsSource,
  options: LabelsReadOptions,
  areGenres: boolean,
): Promise<Labels> {
  const [settings, control] = parseReadOptions(labelsReadOptions, options, "labels");
  if (isAlreadyRead<Labels>(source, "ids", "labels")) return source;
  const table = await openTable(source, settings, control, "labels");
  const picker = new ColumnPicker(settings.labelColumn === undefined ? joinGenreColumns(table) : table);
  const { id, artist, label } = detectLabelRoles(picker, settings);
  announceFormat(picker.table, describeRoles(artist ? { artist, title: id, label } : { id, label }), control);

  const [names, codes] = [new IdIndex(), new GrowableArray(Int32Array)];
  const others = picker.remaining;
  const builders = [label, ...others].map((column) => ({
    column,
    builder: new TextBuilder(settings.mergeNames),
  }));
  const origin = await scanTable(picker.table, picker.all, settings, control, (batch, log) => {
    unquoteIds(batch, id);
    log.skip("no id", dropBlank(batch, id));
    log.skip("no label", dropBlank(batch, label));
    addIds(batch, id, names, codes.extend(batch.rows.length));
    for (const { column, builder } of builders) builder.append(batch, column);
  });
  requireRows(names.size, origin);

  const [values, ...texts] = builders.map(({ builder }) => builder.column);
  const own = { names, codes: codes.values };
  const song =
    artist &&
    keyBySong(
      new Map([
        [artist, texts[others.indexOf(artist)]],
        [id, own],
      ]),
    )?.ids;
  // A column called "track" or "song" is an id by itself, unless two artists share a value of it.
  const isIdAlone = !song || (/^(track|song)$/i.test(id.name) && song.names.size === names.size);
  const { ids, rows, labels, skipped } = mergeRepeats(isIdAlone ? own : song, areGenres ? values : undefined);
  const [kept, ...keptTexts] = [values, ...texts].map((column) => (rows ? selectText(column, rows) : column));
  return {
    ...origin,
    skipped: mergeSkipped(origin.skipped, skipped),
    ids,
    labels: labels ?? kept,
    text: new Map(others.map(({ name }, at) => [name, keptTexts[at]])),
  };
}

/**
 * Reads each track's genres, from a table with a column of track ids and a column of genres. Labels are kept as they
 * are written, but a track with a row for each of several genres has them all in its label, joined by "|".
 *
 * @param source - A path, records, an object of columns, or an Arrow or Danfo.js table.
 * @param options - The format and the columns are detected unless they are given.
 * @returns The ids and labels, with a count in `skipped` of every row that was left out.
 * @throws {@link InputError} if either column cannot be found, or too many rows are malformed.
 * @example
 * const labels = await readLabels("msd-MAGD-genreAssignment.tsv");
 * const model = await trainClassifier("features.csv", { labels });
 */
export function readLabels(source: LabelsSource, options: LabelsReadOptions = {}): Promise<Labels> {
  return readTrackValues(source, options, true);
}
