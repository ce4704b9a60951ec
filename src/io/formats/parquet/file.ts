// One Parquet file, through hyparquet. This module and that library are loaded only when one is read.
import { type FileHandle, open } from "node:fs/promises";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import {
  type AsyncBuffer,
  type Compressors,
  type FileMetaData,
  parquetMetadataAsync,
  parquetReadObjects,
  parquetSchema,
  type SchemaElement,
  type SchemaTree,
} from "hyparquet";
import { compressors as portableCompressors } from "hyparquet-compressors";
import { EarmarkError, errorCode, errorMessage, explainFileError } from "../../../core/errors.js";
import { damagedError } from "../../bytes/part.js";
import { formatBinary, scaleDecimal } from "../batch-writer.js";
import { type DataRecord, isObject } from "../records.js";
import { NotATableError } from "../table.js";

export interface ParquetFile {
  /** What messages call it. */
  name: string;
  buffer: AsyncBuffer;
  metadata: FileMetaData;
  schema: SchemaTree;
}

export const compressors: Compressors = {
  ...portableCompressors,
  GZIP: (input, length) => gunzipSync(input, { maxOutputLength: length || 1 }),
  BROTLI: (input, length) => brotliDecompressSync(input, { maxOutputLength: length || 1 }),
};

/** Runs `read`, and words a failure of the library as damage to the file, unless it names something that it lacks. */
export async function explainFailure<Result>(name: string, read: () => Promise<Result>): Promise<Result> {
  try {
    return await read();
  } catch (error) {
    const explained = errorCode(error) ? explainFileError(error, "read", name) : error;
    if (explained instanceof EarmarkError) throw explained;
    if (!/not supported|unsupported compression codec: \w/.test(errorMessage(error)))
      throw damagedError(name, error);
    throw new NotATableError(
      `${name} is a kind of Parquet that Earmark does not read (${errorMessage(error)}). ` +
        "Save it again with the writer's default settings.",
    );
  }
}

/** Types that hold no id, name or number. */
const OPAQUE_TYPES = ["INTERVAL", "BSON", "GEOMETRY", "GEOGRAPHY"];

/**
 * Makes hyparquet hand over some columns as they are stored. It would round a long DECIMAL, and fail on a whole file
 * for one column of an opaque type, which we read as bytes.
 */
function keepStoredValues(element: SchemaElement): void {
  const { converted_type: converted, logical_type: logical, precision = 0, scale = 0 } = element;
  if (converted === "DECIMAL") element.logical_type = { type: "DECIMAL", precision, scale };
  else if (OPAQUE_TYPES.includes(converted ?? logical?.type ?? "")) element.logical_type = undefined;
  else return;
  element.converted_type = undefined;
}

export function openParquetFile(path: string, name = path): Promise<ParquetFile> {
  const withFile = async <Result>(use: (file: FileHandle) => Promise<Result>): Promise<Result> => {
    const file = await open(path);
    return use(file).finally(() => file.close());
  };
  return explainFailure(name, async () => {
    const { size } = await withFile((file) => file.stat());
    const slice = (start: number, end = size): Promise<ArrayBuffer> =>
      withFile(async (file) => {
        if (start < 0 || end < start || end > size) throw new Error("it points past its end");
        const bytes = new Uint8Array(end - start);
        await file.read(bytes, 0, bytes.length, start);
        return bytes.buffer;
      });
    const buffer = { byteLength: size, slice };
    const metadata = await parquetMetadataAsync(buffer);
    metadata.schema.forEach(keepStoredValues);
    return { name, buffer, metadata, schema: parquetSchema(metadata) };
  });
}

/** Whether a column holds bytes with no declared meaning, such as hashed ids or an old writer's strings. */
export const isBinary = ({ type, converted_type, logical_type }: SchemaElement): boolean =>
  (type === "BYTE_ARRAY" || type === "FIXED_LEN_BYTE_ARRAY") && !converted_type && !logical_type;

export const isDecimal = ({ logical_type }: SchemaElement): boolean => logical_type?.type === "DECIMAL";

/** Big-endian, in two's complement. */
const parseBigInt = (bytes: Uint8Array): bigint =>
  BigInt.asIntN(8 * bytes.length, BigInt(`0x0${Buffer.from(bytes).toString("hex")}`));

/** Turns a stored DECIMAL into a number or its digits, and other bytes into text. Anything else is left as it is. */
export function decodeStored(value: unknown, { logical_type: logical }: SchemaElement): unknown {
  if (logical?.type !== "DECIMAL") return value instanceof Uint8Array ? formatBinary(value) : value;
  if (typeof value === "number") return value / 10 ** logical.scale;
  const unscaled = value instanceof Uint8Array ? parseBigInt(value) : value;
  return typeof unscaled === "bigint" ? scaleDecimal(unscaled, logical.scale) : value;
}

/** The field called `key`. Lists and maps put levels above their fields that a row does not show. */
const findField = ({ children }: SchemaTree, key: string): SchemaTree | undefined =>
  children.find(({ element }) => element.name === key) ??
  children.map((child) => findField(child, key)).find(Boolean);

function decodeNested(value: unknown, node: SchemaTree): unknown {
  if (Array.isArray(value)) return value.map((each) => decodeNested(each, node));
  if (isObject(value)) {
    const fields = Object.entries(value);
    return Object.fromEntries(
      fields.map(([key, each]) => [key, decodeNested(each, findField(node, key) ?? node)]),
    );
  }
  // The last leaf is the only one of a list, and the values of a map.
  const last = node.children.at(-1);
  return last ? decodeNested(value, last) : decodeStored(value, node.element);
}

/** The rows as objects, a row group at a time, with only the top-level `columns` and at most `limit` in all. */
export async function* readObjects(
  { name, buffer, metadata, schema }: ParquetFile,
  columns?: string[],
  limit = Infinity,
): AsyncGenerator<DataRecord[]> {
  const needsDecoding = metadata.schema.some((element) => isBinary(element) || isDecimal(element));
  let rowEnd = 0;
  for (const group of metadata.row_groups) {
    const rowStart = rowEnd;
    rowEnd = Math.min(limit, rowEnd + Number(group.num_rows));
    if (rowStart === rowEnd) continue;
    const options = { file: buffer, metadata, columns, rowStart, rowEnd, compressors, utf8: false };
    const rows = await explainFailure(name, () => parquetReadObjects(options));
    yield needsDecoding ? (decodeNested(rows, schema) as DataRecord[]) : rows;
  }
}
