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
import { EarmarkError, errorCode, explainFileError } from "../../../core/errors.js";
import { damagedError } from "../../bytes/part.js";
import { formatBinary } from "../batch-writer.js";
import { type DataRecord, isObject } from "../records.js";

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

/** Runs `read`, and words any failure of the library as damage to the file. */
export async function explainFailure<Result>(name: string, read: () => Promise<Result>): Promise<Result> {
  try {
    return await read();
  } catch (error) {
    const explained = errorCode(error) ? explainFileError(error, "read", name) : error;
    throw explained instanceof EarmarkError ? explained : damagedError(name, error);
  }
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
    return { name, buffer, metadata, schema: parquetSchema(metadata) };
  });
}

/** Whether a column holds bytes with no declared meaning, such as hashed ids or an old writer's strings. */
export const isBinary = ({ type, converted_type, logical_type }: SchemaElement): boolean =>
  (type === "BYTE_ARRAY" || type === "FIXED_LEN_BYTE_ARRAY") && !converted_type && !logical_type;

function replaceBinary(value: unknown): unknown {
  if (value instanceof Uint8Array) return formatBinary(value);
  if (Array.isArray(value)) return value.map(replaceBinary);
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, replaceBinary(each)]));
}

/** The rows as objects, a row group at a time, with only the top-level `columns` and at most `limit` in all. */
export async function* readObjects(
  { name, buffer, metadata }: ParquetFile,
  columns?: string[],
  limit = Infinity,
): AsyncGenerator<DataRecord[]> {
  let rowEnd = 0;
  for (const group of metadata.row_groups) {
    const rowStart = rowEnd;
    rowEnd = Math.min(limit, rowEnd + Number(group.num_rows));
    if (rowStart === rowEnd) continue;
    const options = { file: buffer, metadata, columns, rowStart, rowEnd, compressors, utf8: false };
    const rows = await explainFailure(name, () => parquetReadObjects(options));
    yield metadata.schema.some(isBinary) ? (rows.map(replaceBinary) as DataRecord[]) : rows;
  }
}
