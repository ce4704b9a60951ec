// Decides which column of a table of plays is which.
import type { Control } from "../../../core/control.js";
import type { IdIndex } from "../../../core/id-index.js";
import { formatList, quote } from "../../../core/text.js";
import {
  type Column,
  type ColumnPicker,
  countDistinct,
  countsRows,
  holdsTimes,
  isDistinct,
  isUnnamed,
} from "../../columns/profile.js";
import { AUDIO_PATH } from "../../../catalogue/paths.js";
import { isIdName, MSD_ID, normalizeName, columnNames } from "../../columns/names.js";
import type { ColumnChoice } from "../../options.js";
import {
  couldHoldUsers,
  findTimeColumn,
  holdsWideCells,
  isYesOrNo,
  listValueColumns,
  takeNamedTime,
  takeValueColumn,
} from "./evidence.js";

export interface RoleChoices {
  userColumn?: ColumnChoice;
  itemColumn?: ColumnChoice;
  valueColumn?: ColumnChoice;
  timeColumn?: ColumnChoice;
  artistColumn?: ColumnChoice;
  titleColumn?: ColumnChoice;
  playlistColumn?: ColumnChoice;
  positionColumn?: ColumnChoice;
  eventColumn?: ColumnChoice;
}

/** A song is known by `item` where there is one, and otherwise by `artist` and `title`. */
export type PlayRoles = Partial<
  Record<
    | "user"
    | "item"
    | "artist"
    | "title"
    | "artistId"
    | "value"
    | "time"
    | "playlist"
    | "page"
    | "msPlayed"
    | "position"
    | "event"
    | "seq"
    | "file",
    Column
  >
>;

/** Numeric columns that often accompany plays but never count them. */
const NOT_COUNTS =
  /^(time|.*length|.*duration.*|.*ms|year|month|day|hour|week|weekday|age|status|rank|position|pos|zip.*|price|.*session|registration|tracknumber|popularity|disc.*|skip.*|explicit|bpm|tempo|key|mode|energy|danceability|valence|loudness|.*ness|timesignature|bitrate|size)$/;

const LISTS_ADVICE = 'If each line is a user and then their songs, pass `inputFormat: "lists"`.';

const WIDE_ADVICE = 'If each column is a song, pass `tableShape: "wide"`.';

export const HISTORY_ADVICE =
  "One person's listening cannot train a recommender, which learns from many people. " +
  "To get songs for that person, pass it as `history` to a model that was trained on others.";

const MAX_LONG_COLUMNS = 50;
/** With fewer columns of numbers than this, a name such as "Stars" or "Time" is believed. */
const MIN_WIDE_COLUMNS = 5;

/** The columns that the user chose, and then those whose names tell. */
export function assignRolesByName(picker: ColumnPicker, choices: RoleChoices): PlayRoles {
  const unlessNone = (choice: ColumnChoice): ColumnChoice => (choice === "none" ? undefined : choice);
  const roles: PlayRoles = {
    user: picker.takeChosen(choices.userColumn, "userColumn"),
    item: picker.takeChosen(choices.itemColumn, "itemColumn"),
    artist: picker.takeChosen(choices.artistColumn, "artistColumn"),
    title: picker.takeChosen(choices.titleColumn, "titleColumn"),
    value: picker.takeChosen(unlessNone(choices.valueColumn), "valueColumn"),
    time: picker.takeChosen(unlessNone(choices.timeColumn), "timeColumn"),
    playlist: picker.takeChosen(unlessNone(choices.playlistColumn), "playlistColumn"),
    position: picker.takeChosen(unlessNone(choices.positionColumn), "positionColumn"),
    event: picker.takeChosen(unlessNone(choices.eventColumn), "eventColumn"),
  };
  roles.user ??= picker.takeNamed("user");
  if (!roles.title) roles.item ??= picker.takeNamed("item", ({ type }) => type !== "empty");
  // A column called "song" holds ids where they look like the Million Song Dataset's, or another has the titles.
  const holdsMsdIds = ({ values }: Column): boolean => MSD_ID.test(values[0]);
  if (choices.titleColumn === undefined) {
    roles.item ??= picker.takeNamed(["song", "track"], holdsMsdIds);
    roles.title = picker.takeNamed("title");
    if (roles.title) roles.item ??= picker.takeNamed(["song"]);
  }
  roles.artist ??= picker.takeNamed("artist");
  roles.artistId = picker.takeNamed("artistId");
  if (choices.valueColumn === undefined) roles.value = takeValueColumn(picker);
  if (choices.timeColumn === undefined) roles.time = takeNamedTime(picker, roles.item ?? roles.title);
  if (choices.playlistColumn === undefined) roles.playlist = picker.takeNamed("playlist");
  roles.page = picker.takeNamed(
    "page",
    ({ values }) =>
      values.includes("NextSong") || (!!roles.title && !!roles.artist && values.includes("Home")),
  );
  roles.msPlayed = picker.takeNamed("msPlayed");
  return roles;
}

export const holdsAudioPaths = ({ values }: Column): boolean =>
  values.some((value) => AUDIO_PATH.test(value));

/** Adds the optional columns, once the others have been taken. A user's own plays go by their times, if any. */
export function assignOptionalRoles(picker: ColumnPicker, roles: PlayRoles, choices: RoleChoices): PlayRoles {
  const isSession = columnNames.session.includes(normalizeName(roles.user?.name ?? ""));
  const takesPosition =
    choices.positionColumn === undefined && (roles.playlist !== undefined || isSession || !roles.time);
  const isNumber = ({ type }: Column): boolean => type === "number";
  const position = takesPosition ? picker.takeNamed("position", isNumber) : roles.position;
  // A server's log numbers its rows. Its first plays may have no event, though later ones do.
  const seq = roles.time && picker.takeNamed(["seq"], isNumber);
  return {
    ...roles,
    position,
    event:
      choices.eventColumn === undefined
        ? picker.takeNamed("event", ({ type }) => type === "text" || (type === "empty" && seq !== undefined))
        : roles.event,
    seq,
    file: picker.takeNamed("file", holdsAudioPaths),
  };
}

export const hasSong = ({ item, title, artist, artistId }: PlayRoles): boolean =>
  Boolean(item ?? title ?? artist ?? artistId);

export const canHoldValues = ({ type }: Column): boolean => type === "number" || type === "empty";

/** Whether the table has a row for each user and a column for each item. */
export function isWide(picker: ColumnPicker, roles: PlayRoles): boolean {
  const user = roles.user ?? picker.remaining.at(0);
  if (!picker.table.isNamed || !user || !isDistinct(user)) return false;
  const rows = picker.table.sample.length;
  const others = picker.remaining.filter((column) => column !== user);
  const items = others.filter(canHoldValues);
  const withBlanks = items.filter(({ values }) => values.length < rows);
  // An item may well be called "Stars", "Time" or "Song". Its column then looks like all the others.
  const named = Object.values(roles).filter((column) => column !== undefined && column !== user);
  const looksLikeItem = (column: Column): boolean => holdsWideCells(column, rows) && !isIdName(column.name);
  const areAlike = named.every(looksLikeItem) && items.filter(looksLikeItem).length > 0.9 * others.length;
  if (named.length > 0 && items.length >= MIN_WIDE_COLUMNS && areAlike) return true;
  if (roles.value ?? roles.playlist) return false;
  if (items.length > MAX_LONG_COLUMNS && roles.user && 2 * withBlanks.length > items.length) return true;
  if (hasSong(roles) || roles.time || items.length < 2 || items.length < 3 * (others.length - items.length))
    return false;
  return withBlanks.length > 0 || (items.length > 3 && (roles.user !== undefined || isUnnamed(user)));
}

/** Takes the columns that only number the rows, unless they are needed for the `open` roles. */
function dropRowNumbers(picker: ColumnPicker, open: number): void {
  if (picker.remaining.length > open) picker.takeRowNumbers();
  const [first, ...others] = picker.remaining;
  if (picker.table.isNamed || others.length <= open || first.values.length <= 5 || !countsRows(first)) return;
  // Numbers then text where the song belongs, or a third column that no count or time can be.
  if (others[open - 1]?.type === "text" || (open === 2 && others.length >= 3 && !holdsTimes(others[2])))
    picker.take(first);
}

function takeUserByPosition(picker: ColumnPicker, { item, title, artist, artistId }: PlayRoles): Column {
  const song = item ?? title ?? artist ?? artistId;
  const first = picker.remaining.find(({ type }) => type !== "time");
  const isInPlace = first && (!song || first.at < song.at || !picker.table.isNamed);
  // A column that never repeats beside the names of songs, such as a video's id, describes those songs.
  const isPerSong = first && title && !item && first.values.length >= MIN_ROWS_CHECKED && isDistinct(first);
  if (isInPlace && !isPerSong && couldHoldUsers(first)) return picker.take(first);
  throw picker.error(
    "has no column of users",
    `Name it with \`userColumn\`, if it has one. ${HISTORY_ADVICE}`,
  );
}

/** Gives the columns whose names tell nothing the roles still open, in the usual order: user, item, value, time. */
export function assignRolesByPosition(
  picker: ColumnPicker,
  named: PlayRoles,
  choices: RoleChoices,
  needsUser: boolean,
): PlayRoles {
  const roles = { ...named };
  const open = Number(needsUser && !roles.user) + Number(!hasSong(roles));
  const takeTime = (fits: (column: Column) => boolean): void => {
    if (choices.timeColumn === undefined) roles.time ??= picker.take(findTimeColumn(picker, fits));
  };
  dropRowNumbers(picker, open);
  takeTime(({ type }) => type === "time");
  if (needsUser) roles.user ??= takeUserByPosition(picker, roles);
  if (!hasSong(roles)) roles.item = picker.take(picker.remaining.find(({ type }) => type !== "time"));
  if (!hasSong(roles))
    throw picker.error(
      "has no column of songs",
      "Name it with `itemColumn`, or pass `delimiter`. " + LISTS_ADVICE,
    );
  takeTime(holdsTimes);
  if (choices.valueColumn !== undefined) return roles;
  if (!picker.table.isNamed && open > 0 && picker.remaining.some(({ type }) => type === "text")) {
    throw picker.error(
      "has no header, and more columns of text than a user and a song",
      "Pass `userColumn`, `itemColumn` and `valueColumn` (a number, or none). " + LISTS_ADVICE,
    );
  }
  return { ...roles, value: roles.value ?? guessValueColumn(picker, roles, needsUser) };
}

/** With `isRequired`, numbers that might be counts stop the reading. Otherwise they are passed over. */
function guessValueColumn(picker: ColumnPicker, roles: PlayRoles, isRequired: boolean): Column | undefined {
  if (roles.page ?? roles.msPlayed ?? roles.playlist) return undefined;
  const numbers = picker.remaining.filter(
    (column) =>
      column.type === "number" &&
      !isYesOrNo(column) &&
      !isIdName(column.name) &&
      !NOT_COUNTS.test(normalizeName(column.name)) &&
      !columnNames.position.includes(normalizeName(column.name)) &&
      !holdsTimes(column) &&
      !column.name.includes("."),
  );
  const named = numbers.filter(({ name }) => /count|rating|plays|score/i.test(name));
  const others = picker.remaining.filter(({ at }) => !picker.table.declaredText?.includes(at));
  if (numbers.length === 1 && others.length === 1) return picker.take(numbers[0]);
  if (named.length === 1 && (numbers.length === 1 || !isRequired)) return picker.take(named[0]);
  if (numbers.length === 0 || (!isRequired && picker.table.isNamed)) return undefined;
  const mayBeLists = !picker.table.isNamed && isRequired;
  throw picker.error(
    `does not say whether ${formatList(
      numbers.map(({ name }) => quote(name)),
      "or",
      5,
    )} holds counts or ratings`,
    'Name the column with `valueColumn`, or pass `valueColumn: "none"` to count each row once.' +
      (mayBeLists ? ` ${LISTS_ADVICE}` : numbers.length >= MIN_WIDE_COLUMNS ? ` ${WIDE_ADVICE}` : ""),
  );
}

/** Says which column gives the counts or ratings, where the user might have expected another. */
export function reportValueChoice(picker: ColumnPicker, value: Column | undefined, control: Control): void {
  const isOnlyFlag = !value && picker.remaining.length === 1;
  const rivals = isOnlyFlag ? picker.remaining.filter(isYesOrNo) : listValueColumns(picker);
  const names = rivals.filter(({ type }) => type === "number").map(({ name }) => quote(name));
  if (names.length === 0) return;
  control.onNotice?.(
    `${value ? `Took the values from ${quote(value.name)}` : "Counted each row once"}, and passed over ` +
      `${formatList(names, "and", 3)}. To choose, pass \`valueColumn\`.`,
  );
}

/** Fewer rows than this are too few to call a table implausible. */
export const MIN_ROWS_CHECKED = 12;

/**
 * Stops if a column that was taken for the songs only by its position does not look like them. `songs` holds
 * the distinct values of the whole column.
 */
export function checkGuessedSongs(picker: ColumnPicker, column: Column, songs: IdIndex, rows: number): void {
  if (rows < MIN_ROWS_CHECKED || songs.size > 21 || picker.all.length === 1) return;
  const ids = [...songs];
  const areRatings = rows >= 4 * ids.length && ids.every((id) => /^(-1|\d([.,][05])?|10)$/.test(id));
  // A table of a few songs is plausible, unless another column has far more values.
  const isOutnumbered = (other: Column): boolean =>
    other.at > column.at &&
    other.type !== "time" &&
    !holdsTimes(other) &&
    countDistinct(other) > 3 * ids.length;
  const fitsRatings = areRatings && (ids.length <= 5 || picker.all.some(isOutnumbered));
  const isCategory = picker.remaining.some((other) => other.type === "text" && isOutnumbered(other));
  if (ids.length > 1 && !fitsRatings && !isCategory) return;
  const name = isUnnamed(column) ? column.name : quote(column.name);
  throw picker.error(
    `does not say which column holds the songs, and ${name} holds only ${formatList(ids.sort().map(quote), "and", 5)}`,
    "Name the column of song ids with `itemColumn`, or that of titles with `titleColumn`." +
      (picker.remaining.filter(canHoldValues).length >= MIN_WIDE_COLUMNS ? ` ${WIDE_ADVICE}` : ""),
  );
}
