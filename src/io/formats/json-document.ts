// The ways in which one JSON object can hold a whole table.
import { columnNames, isKnownName, listAliases } from "../columns/names.js";
import { type DataRecord, INDEX_KEY, inferSchema, isObject } from "./records.js";

const isList = (value: unknown): value is unknown[] => Array.isArray(value);

function buildRecords(
  names: string[],
  count: number,
  valueAt: (row: number, column: number) => unknown,
): DataRecord[] {
  return Array.from({ length: count }, (_, row) =>
    Object.fromEntries(names.map((name, column) => [name, valueAt(row, column)])),
  );
}

const addIndexColumn = (records: DataRecord[], labels: unknown[]): DataRecord[] =>
  labels.every((label, row) => label === row || label === String(row))
    ? records
    : records.map((record, row) => ({ [INDEX_KEY]: labels[row], ...record }));

/** Whether `{ outer: { inner: value } }` has a column for each outer key, as pandas writes by default. */
function isByColumn(document: DataRecord, inners: DataRecord[]): boolean {
  const [outer, inner] = [Object.keys(document), Object.keys(inners[0])];
  const [outerKnown, innerKnown] = [outer, inner].map(
    (keys) => keys.slice(0, 5000).filter(isKnownName).length,
  );
  if (outerKnown !== innerKnown) return outerKnown > innerKnown;
  // pandas gives every column every key; a map from each user to their songs does not.
  const key = inner.join();
  return inners.every((each) => Object.keys(each).join() === key) && (outer[0] !== "0" || inner[0] === "0");
}

/** The lists of records in a document such as `{ "payload": { "listens": [ … ] } }`. */
function findRecordLists(document: DataRecord): unknown[][] {
  return Object.values(document).flatMap((value) => {
    if (isList(value)) return isObject(value[0]) ? [value] : [];
    return isObject(value) ? findRecordLists(value) : [];
  });
}

/** Of the lists of records in a document, the one with the most columns that Earmark knows; the longer on a tie. */
export function findSongList(document: DataRecord): unknown[] | undefined {
  const ranked = findRecordLists(document).map((list) => {
    const { names } = inferSchema(list.slice(0, 20).filter(isObject));
    return { list, known: names.filter((name) => listAliases(name).some(isKnownName)).length };
  });
  const best = ranked.sort((a, b) => b.known - a.known || b.list.length - a.list.length).at(0);
  return best && best.known > 0 ? best.list : undefined;
}

/** Whether the document is `{ user: [song, …] }`. Lists of one length could as well be columns. */
function holdsSongLists(document: DataRecord): boolean {
  const values = Object.values(document);
  if (!values.every(isList) || Object.keys(document).some(isKnownName)) return false;
  return (
    values.some(({ length }) => length !== values[0].length) && !values.some((list) => isObject(list[0]))
  );
}

/** The rows of a table that is written as one object. An object that is no table is its only row. */
export function extractRows(document: DataRecord): unknown[] {
  const { columns, data, index } = document;
  if (isList(columns) && isList(data) && data.every(isList)) {
    const records = buildRecords(columns.map(String), data.length, (row, column) => data[row][column]);
    return isList(index) ? addIndexColumn(records, index) : records;
  }
  if (isList(data) && isObject(data[0])) return data;
  const [names, values] = [Object.keys(document), Object.values(document)];
  if (values.length === 0) return [];
  if (holdsSongLists(document)) return names.map((user, at) => ({ user, item: values[at] }));
  const lists = findRecordLists(document);
  if (lists.length === 1) return lists[0];
  if (values.every(isList) && values.every(({ length }) => length === values[0].length)) {
    return buildRecords(names, values[0].length, (row, column) => values[column][row]);
  }
  // A playlist's own fields, such as its pictures, come beside its songs. One user's row keeps its user.
  const isRow = names.some((name) => columnNames.user.includes(listAliases(name)[0]));
  const hasFields = !values.every((value) => isList(value) || isObject(value));
  const songs = hasFields && !isRow ? findSongList(document) : undefined;
  if (songs) return songs;
  if (!values.every(isObject)) return [document];
  if (!isByColumn(document, values)) return addIndexColumn(values, names);
  const labels = Object.keys(values[0]);
  return addIndexColumn(
    buildRecords(names, labels.length, (row, column) => values[column][labels[row]]),
    labels,
  );
}
