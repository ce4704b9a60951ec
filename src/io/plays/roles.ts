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
import { isIdName, plainName } from "../columns/vocabulary.js";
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
  roles.title ??= picker.named("title");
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

/** Whether the table has a row for each user and a column for each item. */
export function isWide(picker: ColumnPicker, roles: Roles): boolean {
  if (!picker.table.isNamed || hasSong(roles) || roles.value || roles.time) return false;
  const user = roles.user ?? picker.rest[0];
  const items = picker.rest.filter((column) => column !== user);
  if (items.length < 2 || !isDistinct(user) || items.some(({ type }) => type === "text" || type === "time"))
    return false;
  const hasBlanks = items.some(({ values }) => values.length < picker.table.sample.length);
  return hasBlanks || (items.length > 3 && (roles.user !== undefined || isUnnamed(user)));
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
  if (picker.rest.length > open) picker.takeRowNumbers();
  const [first, ...others] = picker.rest;
  if (
    first &&
    others.length > open &&
    countsRows(first) &&
    first.values.length > 5 &&
    !picker.table.isNamed
  ) {
    if (others[open - 1]?.type === "text") picker.take(first);
  }
  if (choices.timeColumn === undefined)
    roles.time ??= picker.take(picker.rest.find(({ type }) => type === "time"));
  if (needsUser && !roles.user) {
    const before = roles.item ?? roles.title ?? roles.artist ?? roles.artistId;
    const fits =
      picker.rest.length > 0 && (!before || picker.rest[0].at < before.at || picker.rest.length === 1);
    if (!fits)
      throw picker.fault(
        "has no column of users",
        "Name it with --user-column. One person's history goes to --history.",
      );
    roles.user = picker.take(picker.rest[0]);
  }
  if (!hasSong(roles)) roles.item = picker.take(picker.rest[0]);
  if (!hasSong(roles))
    throw picker.fault("has no column of songs", "Name it with --item-column, or pass --delimiter.");
  if (choices.timeColumn === undefined)
    roles.time ??= picker.take(
      picker.rest.findLast((column) => holdsTimes(column) && !isIdName(column.name)),
    );
  if (
    !picker.table.isNamed &&
    open > 0 &&
    picker.rest.some(({ type }) => type === "text") &&
    choices.valueColumn === undefined
  ) {
    throw picker.fault(
      "has no header, and more columns of text than a user and a song",
      "Pass --user-column, --item-column and --value-column (a number, or none).",
    );
  }
  if (choices.valueColumn === undefined) roles.value ??= unnamedValue(picker, roles);
  return roles;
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
