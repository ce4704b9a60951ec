// Data that a program already holds: records, an object of columns, a data frame or an Arrow table.
import { UsageError } from "../../core/errors.js";
import { pluralize, quote } from "../../core/text.js";
import { SAMPLE_ROWS } from "../limits.js";
import type { ArrowTable, ArrowVector, ColumnTable, DataFrame } from "../options.js";
import { BatchWriter, formatBinary, formatValue, isList, scaleDecimal } from "./batch-writer.js";
import {
  countSampleRows,
  createRecordTable,
  type DataRecord,
  inferSchema,
  isObject,
  isRecord,
} from "./records.js";
import { defaultColumnName, EmptyTableError, type Table } from "./table.js";

/** Opens objects, or arrays in the order of `names`. */
export function openRecords(
  records: readonly unknown[],
  source: string,
  format: string,
  names?: readonly string[],
): Table {
  // A key that only later records have is still a column, so the sample spans the whole array.
  const stride = Math.ceil(records.length / (20 * SAMPLE_ROWS));
  const sampled = records.filter(
    (record, at): record is DataRecord => (at < SAMPLE_ROWS || at % stride === 0) && isRecord(record),
  );
  const schema = inferSchema(sampled, names);
  if (schema.paths.length === 0) throw new EmptyTableError(source);
  const rows = records.includes(undefined) ? Array.from(records, (record) => record ?? null) : records;
  const table = createRecordTable(sampled, () => [{ file: source, unit: "record", records: rows }], schema);
  return { source, format, isVerbatim: true, ...table };
}

/**
 * Opens an object with an array or a typed array for each column.
 *
 * @throws {@link UsageError} if the columns differ in length.
 */
export function openColumns(table: ColumnTable, source = "the given columns", format = "columns"): Table {
  const [names, columns] = [Object.keys(table), Object.values(table)];
  const rowCount = columns[0].length;
  const other = columns.findIndex(({ length }) => length !== rowCount);
  if (other >= 0) {
    throw new UsageError(
      `In ${source}, ${quote(names[0])} has ${pluralize(rowCount, "value")} and ${quote(names[other])} has ` +
        `${columns[other].length}. Give every column the same length.`,
    );
  }
  const mapRows = <Row>(length: number, map: (row: number) => Row): Row[] =>
    Array.from({ length }, (_, row) => map(row));
  if (columns.some((column) => Array.isArray(column) && column.some(isRecord))) {
    const toRecord = (row: number): DataRecord =>
      Object.fromEntries(names.map((name, at) => [name, columns[at][row]]));
    return openRecords(mapRows(rowCount, toRecord), source, format);
  }
  return {
    source,
    format,
    isVerbatim: true,
    names: names.map((name, at) => name.trim() || defaultColumnName(at)),
    isNamed: true,
    sample: mapRows(Math.min(rowCount, countSampleRows(names.length)), (row) =>
      columns.map((column) => formatValue(column[row])),
    ),
    *batches(wanted, log) {
      const writer = new BatchWriter(names.length, wanted, { file: source, unit: "record" });
      for (let row = 0; row < rowCount; row++) {
        log.seen++;
        for (const { at } of wanted) writer.put(at, columns[at][row]);
        if (writer.endRow(row + 1)) yield writer.flush();
      }
      yield writer.flush();
    },
  };
}

/** An index that does more than number the rows becomes the first column, as it does in a file saved by pandas. */
function openFrame({ columns, values, index }: DataFrame): Table {
  const [source, format] = ["the given data frame", "a data frame"];
  if (!index || index.every((label, row) => label === row))
    return openRecords(values, source, format, columns);
  const rows = values.map((row, at) => [index[at]].concat(row as string[]));
  return openRecords(rows, source, format, ["", ...columns]);
}

/** Type ids of the Arrow format, which apache-arrow and Flechette share. */
const [ARROW_INT, ARROW_FLOAT, ARROW_DECIMAL, ARROW_TIMESTAMP] = [2, 3, 7, 10];
const ARROW_HALF_PRECISION = 0;

/** Arrow's lists and structs as arrays and objects, and its binary values as text. */
function fromArrowValue(value: unknown): unknown {
  if (value instanceof Uint8Array) return formatBinary(value);
  if (!isObject(value)) return Array.isArray(value) ? value.map(fromArrowValue) : value;
  const plain: unknown = typeof value.toJSON === "function" ? (value.toJSON as () => unknown)() : value;
  if (!isObject(plain)) return fromArrowValue(plain);
  return Object.fromEntries(Object.entries(plain).map(([key, each]) => [key, fromArrowValue(each)]));
}

function fromArrowVector(vector: ArrowVector): ArrayLike<unknown> {
  const {
    typeId,
    precision,
    scale = 0,
  } = vector.type as { typeId: number; precision?: number; scale?: number };
  const isPlainNumber =
    typeId === ARROW_INT || (typeId === ARROW_FLOAT && precision !== ARROW_HALF_PRECISION);
  // With nulls, apache-arrow's typed array has zeros in their places.
  if (isPlainNumber && vector.nullCount === 0) return vector.toArray();
  return Array.from(vector, (value) => {
    if (typeId === ARROW_TIMESTAMP && typeof value === "number") return new Date(value);
    if (typeId === ARROW_DECIMAL && value !== null && typeof value !== "number")
      return scaleDecimal(BigInt((value as bigint).toString()), scale);
    return fromArrowValue(value);
  });
}

function openArrow(table: ArrowTable): Table {
  const source = "the given Arrow table";
  const columns = table.schema.fields.map(({ name }, at) => {
    const vector = table.getChildAt(at);
    return [name, vector ? fromArrowVector(vector) : []] as const;
  });
  if (columns.length === 0) throw new EmptyTableError(source);
  return openColumns(Object.fromEntries(columns), source, "Arrow");
}

/** Opens `data` if it is a table in memory; undefined if it is anything else. */
export function openInMemory(data: unknown): Table | undefined {
  if (Array.isArray(data)) return openRecords(data, "the given records", "records");
  if (!isObject(data)) return undefined;
  if (Array.isArray(data.columns) && Array.isArray(data.values))
    return openFrame(data as unknown as DataFrame);
  if (typeof data.getChildAt === "function" && isObject(data.schema))
    return openArrow(data as unknown as ArrowTable);
  const columns = Object.values(data);
  return columns.length > 0 && columns.every(isList) ? openColumns(data as ColumnTable) : undefined;
}
