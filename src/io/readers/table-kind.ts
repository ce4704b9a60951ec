import type { Table, TableKind } from "../formats/table.js";
import { splitVectorColumns } from "../columns/derived.js";
import { joinGenreColumns } from "../columns/genre-columns.js";
import { type Column, ColumnPicker, holdsTimes, isQuantity, holdsIntegers } from "../columns/profile.js";
import { hasSong, isWide, assignRolesByName } from "./plays/roles.js";

const distinctShare = ({ values }: Column): number => new Set(values).size / Math.max(1, values.length);

function detectUnnamedKind(columns: Column[]): TableKind | undefined {
  const [first, second, third] = columns;
  if (!second) return undefined;
  const isKey = (column: Column): boolean => column.type === "text" || holdsIntegers(column);
  const isShort = columns.length <= 3 || (columns.length === 4 && holdsTimes(columns[3]));
  if (!isShort || !isKey(first) || !isKey(second)) {
    return columns.filter(({ type }) => type === "number").length >= 2 ? "features" : undefined;
  }
  if (
    third?.type === "number" ||
    third?.type === "time" ||
    second.type === "number" ||
    distinctShare(first) < 0.9
  ) {
    return third?.type === "text" ? undefined : "plays";
  }
  return distinctShare(second) < 0.5 || /^'?TR/.test(first.values[0]) ? "labels" : "items";
}

/** What a table seems to hold, from its column names and first rows. */
export function detectTableKind(table: Table): TableKind | undefined {
  if (table.holds) return table.holds;
  const picker = new ColumnPicker(table);
  if (!table.isNamed) return detectUnnamedKind(picker.remaining);
  const roles = assignRolesByName(picker, {});
  const isOnePerson =
    roles.msPlayed ?? (roles.title && roles.time && !roles.item && new Set(roles.user?.values).size < 2);
  if (isOnePerson && hasSong(roles)) return "history";
  const isListening = hasSong(roles) || !!roles.value || isWide(picker, roles);
  if (roles.user && isListening) return "plays";
  const joined = joinGenreColumns(splitVectorColumns(table));
  if (joined !== table) return detectTableKind(joined);
  const label = picker.takeNamed("label");
  const names = roles.title ?? roles.artist ?? picker.takeNamed(["name"]);
  picker.takeRowNumbers();
  const numbers = picker.remaining.filter(isQuantity);
  const isMeasured =
    numbers.filter((column) => !holdsIntegers(column)).length >= (label && !roles.artist ? 2 : 3);
  // Labelled tracks with measurements often say which playlist they were taken from.
  const hasGenre = !!label || picker.all.some(({ name }) => /genre/i.test(name));
  if (roles.playlist && isListening && !(hasGenre && isMeasured)) return "plays";
  if (names && (picker.all.some(({ name }) => /^song_?id$/i.test(name)) || !isMeasured)) {
    return label && /^'?TR/.test(roles.item?.values[0] ?? "") ? "labels" : "items";
  }
  if (numbers.length >= 2) return "features";
  if (label) return "labels";
  return roles.value && picker.all.length <= 4
    ? "plays"
    : numbers.length > 0 && hasSong(roles)
      ? "features"
      : undefined;
}
