// Decodes flat Parquet columns straight into typed arrays. hyparquet's own reader makes an object or a string for
// every value, which takes several times as long, so only its page-level parts are used here.
import type { ColumnMetaData, RowGroup, SchemaElement, SchemaTree } from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";
import { convert, DEFAULT_PARSERS } from "hyparquet/src/convert.js";
import { decompressPage, readDataPage, readDataPageV2 } from "hyparquet/src/datapage.js";
import { readRleBitPackedHybrid } from "hyparquet/src/encoding.js";
import { readPlain } from "hyparquet/src/plain.js";
import { getMaxDefinitionLevel } from "hyparquet/src/schema.js";
import { InputError } from "../../../core/errors.js";
import { type TextBuffer, toNumber } from "../batch-writer.js";
import { compressors, decodeStored, explainFailure, isBinary, isDecimal, type ParquetFile } from "./file.js";

type ColumnDecoder = Parameters<typeof convert>[1];
type Decoded = Parameters<typeof convert>[0];
type PageHeader = ReturnType<typeof parquetHeader>;
type Reader = { view: DataView; offset: number };

/**
 * A column of one row group: a number for each row, with NaN for null, or the start and end of each row's text
 * in the group's `TextBuffer`.
 */
export type ColumnValues = Float64Array | Int32Array;

const SPACE = 32;

/** The nodes from the root down to the column at `path`; undefined unless it has exactly one value in each row. */
export function findFlatColumn(root: SchemaTree, path: readonly string[]): SchemaTree[] | undefined {
  const nodes = [root];
  for (const key of path) {
    const node = nodes[nodes.length - 1].children.find(({ element }) => element.name === key);
    if (!node || node.element.repetition_type === "REPEATED") return undefined;
    nodes.push(node);
  }
  return nodes[nodes.length - 1].children.length === 0 ? nodes : undefined;
}

const isString = ({ type, converted_type, logical_type }: SchemaElement): boolean =>
  type === "BYTE_ARRAY" &&
  ["UTF8", "STRING", "ENUM", "JSON"].includes(converted_type ?? logical_type?.type ?? "");

const TICKS_PER_SECOND: Record<string, number | undefined> = { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 };

/** What a stored integer is divided by to give its number; undefined if it is not that simple. */
function findDivisor({
  type,
  converted_type: converted,
  logical_type: logical,
}: SchemaElement): number | undefined {
  if (type !== "INT64") return undefined;
  if (logical?.type === "TIMESTAMP") return TICKS_PER_SECOND[logical.unit];
  if (converted?.startsWith("TIMESTAMP_")) return TICKS_PER_SECOND[converted.slice("TIMESTAMP_".length)];
  const isSigned = converted
    ? converted === "INT_64"
    : !logical || (logical.type === "INTEGER" && logical.isSigned);
  return isSigned ? 1 : undefined;
}

const createReader = (bytes: Uint8Array): Reader => ({
  view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length),
  offset: 0,
});

/** Decodes the pages of one column of one row group. */
class ChunkDecoder {
  private readonly decoder: ColumnDecoder;
  private readonly maxLevel: number;
  private readonly asNumber: boolean;
  /** Elements of `ColumnValues` for each row. */
  private readonly stride: number;
  private dictionary: ColumnValues | undefined;

  constructor(
    { type, codec, path_in_schema }: ColumnMetaData,
    schemaPath: SchemaTree[],
    asNumber: boolean,
    private readonly text: TextBuffer,
  ) {
    const { element } = schemaPath[schemaPath.length - 1];
    const options = { compressors, parsers: DEFAULT_PARSERS, utf8: false };
    this.decoder = { pathInSchema: path_in_schema, type, element, schemaPath, codec, ...options };
    this.maxLevel = getMaxDefinitionLevel(schemaPath);
    this.asNumber = asNumber && !isString(element) && !isBinary(element);
    this.stride = this.asNumber ? 1 : 2;
  }

  decode(chunk: Uint8Array, rowCount: number): ColumnValues {
    const out = this.allocate(rowCount);
    const reader = createReader(chunk);
    for (let row = 0; row < rowCount;) {
      const header = parquetHeader(reader);
      if (!(header.compressed_page_size >= 0)) throw new Error("a page has no size");
      const stored = chunk.subarray(reader.offset, (reader.offset += header.compressed_page_size));
      const count = (header.data_page_header ?? header.data_page_header_v2)?.num_values ?? 0;
      if (count < 0 || row + count > rowCount) throw new Error("a column has too many values");
      if (header.dictionary_page_header) {
        const size = header.dictionary_page_header.num_values;
        this.dictionary = this.allocate(size);
        this.decodePlain(this.decompress(stored, header.uncompressed_page_size), size, this.dictionary);
      } else if (count > 0)
        this.decodePage(header, stored, out.subarray(this.stride * row, this.stride * (row += count)));
    }
    return out;
  }

  private allocate(count: number): ColumnValues {
    return this.asNumber ? new Float64Array(count) : new Int32Array(2 * count);
  }

  private decompress(stored: Uint8Array, length: number): Uint8Array {
    return length === 0 ? new Uint8Array(0) : decompressPage(stored, length, this.decoder.codec, compressors);
  }

  private decodePage(header: PageHeader, stored: Uint8Array, out: ColumnValues): void {
    const { data_page_header: v1, data_page_header_v2: v2, uncompressed_page_size: size } = header;
    // Version 2 keeps its levels outside the compressed bytes, and gives their length in the header.
    const page = v1 ? this.decompress(stored, size) : stored;
    const reader = createReader(page);
    const levels = new Int32Array(this.maxLevel > 0 ? out.length / this.stride : 0);
    if (this.maxLevel > 0)
      readRleBitPackedHybrid(
        reader,
        32 - Math.clz32(this.maxLevel),
        levels,
        v2?.definition_levels_byte_length,
      );
    let count = out.length / this.stride;
    for (let row = 0; row < levels.length; row++) if (levels[row] !== this.maxLevel) count--;

    const rest = page.subarray(reader.offset);
    const readBody = (): Uint8Array =>
      v1 || v2?.is_compressed === false ? rest : this.decompress(rest, size - reader.offset);
    const encoding = (v1 ?? v2)?.encoding;
    if (count === 0) out.fill(NaN);
    else if (encoding === "PLAIN") this.decodePlain(readBody(), count, out);
    else if (encoding?.endsWith("_DICTIONARY")) this.decodeIndices(readBody(), count, out);
    else
      this.store(
        (v1 ? readDataPage(page, v1, this.decoder) : readDataPageV2(stored, header, this.decoder)).dataPage,
        count,
        out,
      );
    if (count < levels.length) this.insertNulls(levels, count, out);
  }

  /** Spreads the first `count` values over the rows that are not null. */
  private insertNulls(levels: Int32Array, count: number, out: ColumnValues): void {
    const { stride, maxLevel } = this;
    for (let row = levels.length - 1, from = count; row >= from; row--) {
      const isNull = levels[row] !== maxLevel;
      if (!isNull) from--;
      // NaN becomes 0 among bounds, which makes an empty text.
      for (let part = 0; part < stride; part++)
        out[stride * row + part] = isNull ? NaN : out[stride * from + part];
    }
  }

  private decodeIndices(body: Uint8Array, count: number, out: ColumnValues): void {
    const { dictionary } = this;
    if (!dictionary) throw new Error("a column lacks its dictionary");
    const indices = new Int32Array(count);
    if (body[0] > 0)
      readRleBitPackedHybrid(createReader(body.subarray(1)), body[0], indices, body.length - 1);
    let largest = 0;
    for (let at = 0; at < count; at++) largest = Math.max(largest, indices[at] >>> 0);
    if (this.stride * largest >= dictionary.length) throw new Error("a column points outside its dictionary");
    if (this.asNumber) for (let at = 0; at < count; at++) out[at] = dictionary[indices[at]];
    else {
      for (let at = 0; at < count; at++) {
        out[2 * at] = dictionary[2 * indices[at]];
        out[2 * at + 1] = dictionary[2 * indices[at] + 1];
      }
    }
  }

  private decodePlain(body: Uint8Array, count: number, out: ColumnValues): void {
    const { type, element } = this.decoder;
    const divisor = findDivisor(element);
    if (isString(element)) this.decodeStrings(body, count, out);
    else if (divisor !== undefined && (this.asNumber || divisor === 1))
      this.decodeLongs(body, count, divisor, out);
    else this.store(readPlain(createReader(body), type, count, element.type_length), count, out);
  }

  /** The page is copied whole, and each string's bounds skip the length before it. */
  private decodeStrings(body: Uint8Array, count: number, out: ColumnValues): void {
    let at = this.text.length;
    this.text.appendBytes(body);
    const { bytes, length } = this.text;
    for (let row = 0; row < count; row++) {
      let start = at + 4;
      let end = (at =
        start + (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)));
      if (end < start || end > length) throw new Error("a string runs past its page");
      while (start < end && bytes[start] <= SPACE) start++;
      while (start < end && bytes[end - 1] <= SPACE) end--;
      out[2 * row] = start;
      out[2 * row + 1] = end;
    }
  }

  /** Reads 64-bit integers in halves, since a BigInt for each is slow. */
  private decodeLongs(body: Uint8Array, count: number, divisor: number, out: ColumnValues): void {
    const { view } = createReader(body);
    for (let row = 0; row < count; row++) {
      const value = view.getInt32(8 * row + 4, true) * 2 ** 32 + view.getUint32(8 * row, true);
      if (this.asNumber) out[row] = value / divisor;
      else this.storeText(Number.isSafeInteger(value) ? value : view.getBigInt64(8 * row, true), row, out);
    }
  }

  private store(decoded: Decoded, count: number, out: ColumnValues): void {
    const { element } = this.decoder;
    const values = convert(decoded, this.decoder) as ArrayLike<unknown>;
    if (
      this.asNumber &&
      !isDecimal(element) &&
      (values instanceof Float64Array || values instanceof Float32Array || values instanceof Int32Array)
    ) {
      return out.set(values);
    }
    const isFloat = this.decoder.type === "DOUBLE" || this.decoder.type === "FLOAT";
    for (let row = 0; row < count; row++) {
      const value = decodeStored(values[row], element);
      if (this.asNumber) out[row] = isDecimal(element) ? Number(value) : toNumber(value);
      // An id that pandas made a float is "7.0" in its CSV files too.
      else if (isFloat && Number.isSafeInteger(value)) this.storeText(`${value as number}.0`, row, out);
      else this.storeText(typeof value === "string" ? value.trim() : value, row, out);
    }
  }

  private storeText(value: unknown, row: number, out: ColumnValues): void {
    out[2 * row] = this.text.length;
    this.text.appendValue(value);
    out[2 * row + 1] = this.text.length;
  }
}

/** Reads a flat column of a row group. Numbers and times are given as numbers only with `asNumber`. */
export function readFlatColumn(
  file: ParquetFile,
  group: RowGroup,
  { nodes, asNumber = false }: { nodes: SchemaTree[]; asNumber?: boolean },
  text: TextBuffer,
): Promise<ColumnValues> {
  return explainFailure(file.name, async () => {
    const path = nodes[nodes.length - 1].path.join("\0");
    const column = group.columns.find(
      ({ meta_data }) => meta_data?.path_in_schema.join("\0") === path,
    )?.meta_data;
    if (!column) throw new Error("a row group lacks a column");
    // Some writers give 0 for a dictionary that is not there.
    const start = Number(column.dictionary_page_offset) || Number(column.data_page_offset);
    const chunk = new Uint8Array(
      await file.buffer.slice(start, start + Number(column.total_compressed_size)),
    );
    text.reserve(
      column.type === "BYTE_ARRAY" ? Math.min(2 ** 28, Number(column.total_uncompressed_size)) : 0,
    );
    const values = new ChunkDecoder(column, nodes, asNumber, text).decode(chunk, Number(group.num_rows));
    if (text.length < 2 ** 31) return values;
    throw new InputError(
      `${file.name} has a row group with over 2 GB of text. Save it with smaller row groups.`,
    );
  });
}
