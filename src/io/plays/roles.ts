// Decides which column of a table of plays is which.
import { listOf, quote } from "../../core/text.js";
import {
  type Column,
  type ColumnPicker,
  countsRows,
  holdsTimes,
  isDistinct,
  isUnnamed,
} from "../columns/profile.js";
import { isIdName, plainName, vocabulary } from "../columns/vocabulary.js";
import type { ColumnChoice } from "../options.js";

export interface RoleChoices {
  userColumn?: ColumnChoice;
  itemColumn?: ColumnChoice;
  valueColumn?: ColumnChoice;
  timeColumn?: ColumnChoice;
  artistColumn?: ColumnChoice;
  titleColumn?: ColumnChoice;
  playlistColumn?: ColumnChoice;
}

/** A song is known by `item` where there is one, and otherwise by `artist` and `title`. */
export type Roles = Partial<
  Record<
    "user" | "item" | "artist" | "title" | "artistId" | "value" | "time" | "playlist" | "page" | "msPlayed",
    Column
  >
>;

/** Numbers that stand beside plays but never count them. */
const NOT_COUNTS =
  /^(length|duration.*|.*ms|year|month|day|hour|week|weekday|age|status|rank|position|pos|zip.*|price|.*session|registration|tracknumber|popularity)$/;

const MOST_LONG_COLUMNS = 50;

/** The columns that the user chose, and then those whose names tell. */
export function namedRoles(picker: ColumnPicker, choices: RoleChoices): Roles {
  const unlessNone = (choice: ColumnChoice): ColumnChoice => (choice === "none" ? undefined : choice);
  const roles: Roles = {
    user: picker.chosen(choices.userColumn, "userColumn"),
    item: picker.chosen(choices.itemColumn, "itemColumn"),
    artist: picker.chosen(choices.artistColumn, "artistColumn"),
    title: picker.chosen(choices.titleColumn, "titleColumn"),
    value: picker.chosen(unlessNone(choices.valueColumn), "valueColumn"),
    time: picker.chosen(unlessNone(choices.timeColumn), "timeColumn"),
    playlist: picker.chosen(unlessNone(choices.playlistColumn), "playlistColumn"),
  };
  roles.user ??= picker.named("user");
  if (!roles.title) roles.item ??= picker.named("item", ({ type }) => type !== "empty");
  // A column called "song" holds ids where they look like the Million Song Dataset's, or another has the titles.
  const holdsMsdIds = ({ values }: Column): boolean => /^'?(SO|TR)[A-Z\d]{16}'?$/.test(values[0]);
  if (choices.titleColumn === undefined) {
    roles.item ??= picker.named(["song", "track"], holdsMsdIds);
    roles.title = picker.named("title");
    if (roles.title) roles.item ??= picker.named(["song"]);
  }
  roles.artist ??= picker.named("artist");
  roles.artistId = picker.named("artistId");
  if (choices.valueColumn === undefined) roles.value = picker.named("value");
  if (choices.timeColumn === undefined)
    roles.time = picker.named("time", ({ type }) => type === "number" || type === "time");
  if (choices.playlistColumn === undefined) roles.playlist = picker.named("playlist");
  roles.page = picker.named(
    "page",
    ({ values }) =>
      values.includes("NextSong") || (!!roles.title && !!roles.artist && values.includes("Home")),
  );
  roles.msPlayed = picker.named("msPlayed");
  return roles;
}

export const hasSong = ({ item, title, artist, artistId }: Roles): boolean =>
  Boolean(item ?? title ?? artist ?? artistId);

export const canHoldValues = ({ type }: Column): boolean => type === "number" || type === "empty";

/** Whether the table has a row for each user and a column for each item. */
export function isWide(picker: ColumnPicker, roles: Roles): boolean {
  const user = roles.user ?? picker.rest.at(0);
  if (!picker.table.isNamed || !user || !isDistinct(user) || roles.value || roles.playlist) return false;
  const others = picker.rest.filter((column) => column !== user);
  const items = others.filter(canHoldValues);
  const withBlanks = items.filter(({ values }) => values.length < picker.table.sample.length);
  // Among hundreds of items, one may well be called "Time" or "Song".
  if (items.length > MOST_LONG_COLUMNS && roles.user && 2 * withBlanks.length > items.length) return true;
  if (hasSong(roles) || roles.time || items.length < 2 || items.length < 3 * (others.length - items.length))
    return false;
  return withBlanks.length > 0 || (items.length > 3 && (roles.user !== undefined || isUnnamed(user)));
}

/** Takes the columns that only number the rows, unless they are needed for the `open` roles. */
function dropRowNumbers(picker: ColumnPicker, open: number): void {
  if (picker.rest.length > open) picker.takeRowNumbers();
  const [first, ...others] = picker.rest;
  if (picker.table.isNamed || others.length <= open || first.values.length <= 5 || !countsRows(first)) return;
  // Numbers then text where the song belongs, or a third column that no count or time can be.
  if (others[open - 1]?.type === "text" || (open === 2 && others.length >= 3 && !holdsTimes(others[2])))
    picker.take(first);
}

function userByPlace(picker: ColumnPicker, { item, title, artist, artistId }: Roles): Column {
  const song = item ?? title ?? artist ?? artistId;
  const first = picker.rest.at(0);
  const isAboutSongs = ({ name }: Column): boolean =>
    vocabulary.label.includes(plainName(name)) || /album|release|year/i.test(name);
  const isInPlace = first && (!song || first.at < song.at || !picker.table.isNamed);
  if (isInPlace && !isAboutSongs(first)) return picker.take(first);
  throw picker.fault(
    "has no column of users",
    "Name it with --user-column. One person's history goes to --history.",
  );
}

/** Gives the columns whose names tell nothing the roles still open, in the usual order: user, item, value, time. */
export function fillRoles(
  picker: ColumnPicker,
  named: Roles,
  choices: RoleChoices,
  needsUser: boolean,
): Roles {
  const roles = { ...named };
  const open = Number(needsUser && !roles.user) + Number(!hasSong(roles));
  const takeTime = (fits: (column: Column) => boolean): void => {
    if (choices.timeColumn === undefined) roles.time ??= picker.take(picker.rest.findLast(fits));
  };
  dropRowNumbers(picker, open);
  takeTime(({ type }) => type === "time");
  if (needsUser) roles.user ??= userByPlace(picker, roles);
  if (!hasSong(roles)) roles.item = picker.take(picker.rest.at(0));
  if (!hasSong(roles))
    throw picker.fault("has no column of songs", "Name it with --item-column, or pass --delimiter.");
  takeTime((column) => holdsTimes(column) && !isIdName(column.name));
  if (choices.valueColumn !== undefined) return roles;
  if (!picker.table.isNamed && open > 0 && picker.rest.some(({ type }) => type === "text")) {
    throw picker.fault(
      "has no header, and more columns of text than a user and a song",
      "Pass --user-column, --item-column and --value-column (a number, or none).",
    );
  }
  return { ...roles, value: roles.value ?? unnamedValue(picker, roles) };
}

function unnamedValue(picker: ColumnPicker, roles: Roles): Column | undefined {
  if (roles.page ?? roles.msPlayed ?? roles.playlist) return undefined;
  const numbers = picker.rest.filter(
    (column) =>
      column.type === "number" &&
      !isIdName(column.name) &&
      !NOT_COUNTS.test(plainName(column.name)) &&
      !holdsTimes(column) &&
      !column.name.includes("."),
  );
  if (numbers.length === 0) return undefined;
  if (numbers.length === 1 && (picker.rest.length === 1 || /count|rating|plays|score/i.test(numbers[0].name)))
    return picker.take(numbers[0]);
  throw picker.fault(
    `does not say whether ${listOf(
      numbers.map(({ name }) => quote(name)),
      "or",
      5,
    )} holds counts or ratings`,
    "Name the column with --value-column, or pass --value-column none to count each row once.",
  );
}
