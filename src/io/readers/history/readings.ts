// The ways in which a table's columns could name songs, ranked by how many songs of a catalogue each one finds in the
// first rows. Chance matches are the danger. A large catalogue has some song under most titles, so a title with no
// artist is weak evidence. Small numbers are ids in any numbered catalogue, so they are tried only under a name for ids.
import { quote } from "../../../core/text.js";
import { deriveColumns } from "../../columns/derived.js";
import { isIdName, isMissingName } from "../../columns/names.js";
import { type Column, ColumnPicker, countDistinct, describeRoles } from "../../columns/profile.js";
import type { Table } from "../../formats/table.js";
import { splitNames } from "../../sources/source.js";

/** What one row says about its song. */
export type SongQuery = { item?: string; artist?: string; title?: string };

/** Gives the position of each song in a catalogue, or −1. It is asked about many songs at once. */
export type SongFinder = (songs: SongQuery[]) => number[];

/** What most values of a column start and end with, such as "Watched ". Either may be empty. */
type Affixes = { prefix: string; suffix: string };

/** A column, less the affixes of its values. */
type Field = Affixes & { column: Column };

export type Reading =
  | { form: "id" | "title" | "artist - title" | "title - artist"; fields: [Field] }
  | { form: "pair"; fields: [artist: Field, title: Field] };

const SAMPLED_ROWS = 300;
const MAX_TEXT_COLUMNS = 12;
const MAX_AFFIXES = 4;
/** Removed videos and the like break a pattern that all other rows share. */
const AFFIX_SHARE = 0.6;

/** What a match by title alone counts for, beside one by id or by artist and title. */
export const TITLE_ALONE = 0.2;

/** Whether most of `texts` are words, and neither ids nor "Artist - Title". */
export const areTitles = (texts: string[]): boolean =>
  2 * texts.filter((text) => !/^\S*\d\S*$/.test(text) && splitNames(text).artist === "").length >
  texts.length;

const reverse = (text: string): string => [...text].reverse().join("");

/** The longest start that most of `texts` share. Sorted, such texts stand side by side. */
function findSharedStart(texts: string[]): string {
  const sorted = texts.toSorted();
  const span = Math.ceil(AFFIX_SHARE * sorted.length) - 1;
  let longest = "";
  for (let at = 0; at + span < sorted.length; at++) {
    const first = sorted[at];
    let length = 0;
    while (length < first.length && first[length] === sorted[at + span][length]) length++;
    if (length > longest.length) longest = first.slice(0, length);
  }
  return longest;
}

/** The names may start alike too, so the shared start is tried up to each of its last word ends, and whole. */
function listPrefixes(texts: string[]): string[] {
  const shared = findSharedStart(texts);
  const cuts = [...shared.matchAll(/[^\p{L}\p{N}]+/gu)].map((gap) =>
    shared.slice(0, gap.index + gap[0].length),
  );
  // Chinese and Japanese put no space after a word.
  const isUnspaced = /[^\p{sc=Latin}\p{sc=Cyrillic}\P{L}]$/u.test(shared);
  return ["", ...cuts.slice(-MAX_AFFIXES), ...(isUnspaced ? [shared] : [])];
}

function listFields(column: Column): Field[] {
  const texts = [...new Set(column.values)].slice(0, SAMPLED_ROWS);
  const suffixes = listPrefixes(texts.map(reverse)).map(reverse);
  return listPrefixes(texts).flatMap((prefix) => suffixes.map((suffix) => ({ column, prefix, suffix })));
}

function trimAffixes(text: string, { prefix, suffix }: Affixes): string {
  const rest = text.startsWith(prefix) ? text.slice(prefix.length) : text;
  return (suffix && rest.endsWith(suffix) ? rest.slice(0, -suffix.length) : rest).trim();
}

/** The song that a row names. `cells` are those of the reading's fields. */
function readSong({ form, fields }: Reading, cells: string[]): SongQuery {
  const [first, second] = cells.map((cell, at) => (isMissingName(cell) ? "" : trimAffixes(cell, fields[at])));
  if (form === "id" || form === "title") return { item: first };
  // Where an export split "Watched Artist - Title" in two, the title's prefix is on the artist.
  if (form === "pair") return { artist: trimAffixes(first, fields[1]), title: second };
  return splitNames(first, form === "title - artist");
}

const isPlain = ({ prefix, suffix }: Affixes): boolean => prefix === "" && suffix === "";

/** Every reading worth a try. Of two that match as many songs, the earlier is the simpler. */
function listReadings(table: Table): Reading[] {
  const { all } = new ColumnPicker(table);
  const isAddress = ({ values }: Column): boolean => /^\w+:\S+$/.test(values[0]);
  const texts = all.filter(({ type, values }) => type === "text" && values.length > 0);
  const varied = texts
    .filter((column) => !isAddress(column))
    .sort((a, b) => countDistinct(b) - countDistinct(a))
    .slice(0, MAX_TEXT_COLUMNS)
    .sort((a, b) => a.at - b.at);
  const names = varied.flatMap(listFields);
  const numbered = all.filter(
    ({ type, name }) =>
      type === "number" && isIdName(name) && !/album|artist|user|genre|list|session|release/i.test(name),
  );
  const ids = [...names, ...[...texts.filter(isAddress), ...numbered].flatMap(listFields)];
  const joined = names.filter(({ column }) => column.values.some((value) => splitNames(value).artist !== ""));
  // An artist's column may hold one name throughout, so only a suffix such as " - Topic" is taken off it.
  const artists = names.filter(({ prefix, suffix }) => prefix === "" && /^$|^\s[-–]\s/.test(suffix));
  const readings = [
    ...artists.flatMap((artist) =>
      names
        .filter(({ column }) => column !== artist.column)
        .map((title): Reading => ({ form: "pair", fields: [artist, title] })),
    ),
    ...joined.flatMap((field): Reading[] => [
      { form: "artist - title", fields: [field] },
      { form: "title - artist", fields: [field] },
    ]),
    ...ids.map((field): Reading => ({
      form: areTitles(field.column.values) ? "title" : "id",
      fields: [field],
    })),
  ];
  const countEdits = ({ fields }: Reading): number => fields.filter((field) => !isPlain(field)).length;
  return readings.sort((a, b) => countEdits(a) - countEdits(b));
}

export const countSongs = (positions: number[]): number =>
  new Set(positions.filter((song) => song >= 0)).size;

/** The allowed reading that finds the most songs in the first rows; undefined if none finds any. */
export function findBestReading(
  table: Table,
  find: SongFinder,
  isAllowed: (form: Reading["form"]) => boolean = () => true,
): { reading: Reading; songs: number } | undefined {
  const step = Math.ceil(table.sample.length / SAMPLED_ROWS);
  const rows = table.sample.filter((_, row) => row % step === 0);
  const readings = listReadings(table).filter(({ form }) => isAllowed(form));
  const queries = readings.map((reading) => {
    const distinct = new Map(
      rows
        .map((row) => reading.fields.map(({ column }) => row[column.at] ?? ""))
        .map((cells) => [cells.join("\n"), cells]),
    );
    const songs = [...distinct.values()].map((cells) => readSong(reading, cells));
    return songs.filter(({ item, artist, title }) => item || (artist && title));
  });
  const found = find(queries.flat());
  let start = 0;
  const scores = readings.map((reading, at) => {
    const songs = countSongs(found.slice(start, (start += queries[at].length)));
    if (reading.form !== "title") return songs;
    // A column of albums or genres holds a few titles too.
    return 2 * songs >= queries[at].length && 10 * songs >= rows.length ? TITLE_ALONE * songs : 0;
  });
  const songs = scores.reduce((most, score) => Math.max(most, score), 0);
  return songs > 0 ? { reading: readings[scores.indexOf(songs)], songs } : undefined;
}

/** `table` with the reading's songs in new last columns, and the options that choose those columns. */
export function applyReading(
  table: Table,
  reading: Reading,
): [Table, { itemColumn?: number; artistColumn?: number; titleColumn?: number }] {
  const first = table.names.length + 1;
  const isWhole = reading.form === "id" || reading.form === "title";
  const keys = isWhole ? (["item"] as const) : (["artist", "title"] as const);
  // Any other column that is named for songs or artists has lost to these, and must not be read beside them.
  const picker = new ColumnPicker(table);
  const sources = reading.fields.map(({ column }) => column);
  const rivals = (["item", "title", "artist"] as const).flatMap((role) => picker.listNamed(role));
  const derived = deriveColumns(table, [...sources, ...rivals], [...keys], (cells) => {
    const song = readSong(reading, cells.slice(0, sources.length));
    return keys.map((key) => song[key] ?? "");
  });
  const columns = isWhole ? { itemColumn: first } : { artistColumn: first, titleColumn: first + 1 };
  return [{ ...derived, isNamed: true }, columns];
}

/** `artist: "Künstler", title: "Lied" without "Watched "` */
export function describeReading({ form, fields }: Reading): string {
  const roles = form === "pair" ? ["artist", "title"] : [form === "id" ? "item" : form];
  return fields
    .map(({ column, prefix, suffix }, at) => {
      const affixes = [prefix, suffix].filter(Boolean).map(quote).join(" and ");
      return describeRoles({ [roles[at]]: column }) + (affixes && ` without ${affixes}`);
    })
    .join(", ");
}
