// A table of Parquet files, with the columns that their folders' names hold.
import { relative } from "node:path";
import querystring from "node:querystring";
import type { RowGroup, SchemaTree } from "hyparquet";
import type { Range } from "../../../compute/ranges.js";
import type { Part } from "../../bytes/part.js";
import { makePlainFiles, withPlainFiles } from "../../bytes/spool.js";
import { isKnownName } from "../../columns/names.js";
import { TextBuffer } from "../batch-writer.js";
import { differentColumnsError, type TableInput } from "../input.js";
import {
  countSampleRows,
  type DataRecord,
  formatSample,
  inferSchema,
  type RecordChunk,
  type RecordSchema,
  writeRecords,
} from "../records.js";
import type { RowLog } from "../row-log.js";
import { Batch, type ColumnRequest, type Table } from "../table.js";
import { type ColumnValues, findFlatColumn, readFlatColumn } from "./columns.js";
import { isBinary, openParquetFile, type ParquetFile, readObjects } from "./file.js";

const HIVE_NULL = "__HIVE_DEFAULT_PARTITION__";

const listColumns = ({ schema }: ParquetFile): string[] => schema.children.map(({ element }) => element.name);

/** The values in folder names such as rating=4, below the folder that the user named. */
function parsePartitions({ name }: Part, source: string, file: ParquetFile): Record<string, string> {
  const folders = relative(source, name).split(/[\\/]/).slice(0, -1);
  const pairs = folders.flatMap((folder) => {
    const [, key, value] = /^([^=]+)=(.*)$/.exec(folder) ?? [];
    return key
      ? [[querystring.unescape(key), value === HIVE_NULL ? "" : querystring.unescape(value)] as const]
      : [];
  });
  return Object.fromEntries(pairs.filter(([key]) => !listColumns(file).includes(key)));
}

/** A row with every field of every struct, since the first rows may have only nulls there. */
function createNullRow({ children }: SchemaTree): DataRecord {
  const isStruct = ({ children, element }: SchemaTree): boolean =>
    children.length > 0 &&
    !element.converted_type &&
    !element.logical_type &&
    element.repetition_type !== "REPEATED";
  return Object.fromEntries(
    children.map((node) => [node.element.name, isStruct(node) ? createNullRow(node) : null]),
  );
}

interface ParquetDescription {
  schema: RecordSchema;
  sample: string[][];
  columns: string[];
  partitions: string[];
  /** The columns of bytes, whose hexadecimal may happen to be all digits. */
  binary: string[];
  groupCount: number;
}

function describePart(part: Part, source: string): Promise<ParquetDescription> {
  return withPlainFiles([part], async ([path]) => {
    const file = await openParquetFile(path, part.name);
    const [columns, partitions] = [listColumns(file), parsePartitions(part, source, file)];
    const rows: DataRecord[] = [];
    for await (const some of readObjects(file, undefined, countSampleRows(file.metadata.schema.length))) {
      rows.push(...some.map((row) => ({ ...row, ...partitions })));
    }
    const inferred = inferSchema([...rows, { ...createNullRow(file.schema), ...partitions }]);
    // An object lists keys such as "10" first, so the file's order is restored.
    const ranks = new Map([...columns, ...Object.keys(partitions)].map((name, at) => [name, at]));
    const rank = (at: number): number => ranks.get(inferred.paths[at][0]) ?? 0;
    const order = [...inferred.paths.keys()].sort((a, b) => rank(a) - rank(b));
    const schema = {
      ...inferred,
      names: order.map((at) => inferred.names[at]),
      paths: order.map((at) => inferred.paths[at]),
    };
    const groupCount = file.metadata.row_groups.length;
    return {
      schema,
      sample: formatSample(rows, schema),
      columns,
      partitions: Object.keys(partitions),
      binary: file.schema.children
        .filter(({ element }) => isBinary(element) && element.type === "FIXED_LEN_BYTE_ARRAY")
        .map(({ element }) => element.name),
      groupCount,
    };
  });
}

/** A requested column: stored in the file, or the same in every row because a folder's name holds it. */
type FlatColumn = ColumnRequest & ({ nodes: SchemaTree[] } | { constant: string });

/** Hands out the row groups of a file whose wanted columns are all flat. */
class FlatReader {
  private readonly text = new TextBuffer();
  private readonly batch: Batch;

  constructor(
    private readonly file: ParquetFile,
    private readonly columns: FlatColumn[],
    width: number,
  ) {
    this.batch = new Batch(width, file.name, "record");
  }

  async *read(group: RowGroup, firstRow: number): AsyncGenerator<Batch> {
    const { batch, text, columns } = this;
    const rowCount = Number(group.num_rows);
    text.length = 0;
    const values: ColumnValues[] = [];
    for (const column of columns) {
      if ("nodes" in column) values.push(await readFlatColumn(this.file, group, column, text));
      else values.push(this.repeatText(column.constant, rowCount));
    }
    const bytes = text.bytes.subarray(0, text.length);
    for (let start = 0; start < rowCount; start += batch.capacity) {
      const count = Math.min(batch.capacity, rowCount - start);
      columns.forEach(({ at }, which) => this.fill(at, values[which], start, count));
      for (let row = 0; row < count; row++) batch.lines[row] = firstRow + start + row + 1;
      yield batch.reset(bytes, count);
    }
  }

  private repeatText(value: string, rowCount: number): Int32Array {
    const start = this.text.length;
    this.text.appendText(value);
    const bounds = new Int32Array(2 * rowCount).fill(start);
    for (let at = 1; at < bounds.length; at += 2) bounds[at] = this.text.length;
    return bounds;
  }

  private fill(column: number, values: ColumnValues, start: number, count: number): void {
    const { bounds, width, numbers } = this.batch;
    if (values instanceof Float64Array) {
      numbers[column] = values.subarray(start, start + count);
      return;
    }
    for (
      let from = 2 * start, to = 2 * column, end = 2 * (start + count);
      from < end;
      from += 2, to += 2 * width
    ) {
      bounds[to] = values[from];
      bounds[to + 1] = values[from + 1];
    }
  }
}

/** Undefined if any wanted column lies in a list, or the rows are to be exploded. */
function findFlatColumns(
  file: ParquetFile,
  { paths, exploded }: RecordSchema,
  partitions: Record<string, string>,
  wanted: readonly ColumnRequest[],
): FlatColumn[] | undefined {
  const columns = wanted.map((request): FlatColumn | undefined => {
    const path = paths[request.at];
    if (!listColumns(file).includes(path[0])) return { ...request, constant: partitions[path[0]] ?? "" };
    const nodes = findFlatColumn(file.schema, path);
    return nodes && { ...request, nodes };
  });
  return exploded.length === 0 && columns.every((column) => column !== undefined) ? columns : undefined;
}

async function* readNested(
  file: ParquetFile,
  keys: string[],
  partitions: DataRecord,
): AsyncGenerator<RecordChunk> {
  const columns = listColumns(file);
  const wanted = columns.filter((name) => keys.includes(name));
  for await (const rows of readObjects(file, wanted.length > 0 ? wanted : columns.slice(0, 1))) {
    yield { file: file.name, unit: "record", records: rows.map((row) => Object.assign(row, partitions)) };
  }
}

export async function openParquet({ source, parts }: TableInput): Promise<Table> {
  let first = await describePart(parts[0], source);
  // Spark leaves parts that have columns but no rows.
  for (let at = 1; at < parts.length && first.sample.length === 0; at++)
    first = await describePart(parts[at], source);
  const { schema, sample, columns, partitions, binary, groupCount } = first;

  async function* readPart(
    part: Part,
    path: string,
    groups: Range,
    wanted: readonly ColumnRequest[],
    log: RowLog,
    onBytes: (count: number) => void,
  ): AsyncGenerator<Batch> {
    const file = await openParquetFile(path, part.name);
    if (listColumns(file).sort().join() !== columns.toSorted().join())
      throw differentColumnsError(part, parts[0]);
    const constants = parsePartitions(part, source, file);
    const flat = findFlatColumns(file, schema, constants, wanted);
    if (!flat) {
      // Lists are read a file at a time, by whoever has its first row group.
      const keys = [...schema.exploded, ...wanted.map(({ at }) => schema.paths[at][0])];
      if (groups.start === 0) yield* writeRecords(readNested(file, keys, constants), schema, wanted, log);
      return onBytes(part.size);
    }
    const reader = new FlatReader(file, flat, schema.names.length);
    const all = file.metadata.row_groups;
    for (
      let at = 0, firstRow = 0;
      at < Math.min(all.length, groups.end);
      firstRow += Number(all[at++].num_rows)
    ) {
      if (at < groups.start || Number(all[at].num_rows) === 0) continue;
      log.seen += Number(all[at].num_rows);
      yield* reader.read(all[at], firstRow);
      onBytes(part.size / all.length);
    }
  }

  const createTable = (some: Part[], groups: Range = { start: 0, end: Infinity }): Table => ({
    source,
    format: "Parquet",
    names: schema.names,
    isNamed: true,
    sample,
    bytes: some.reduce((total, { diskBytes }) => total + diskBytes, 0),
    // A folder such as bucket=3 holds no count and no feature, and neither do bytes.
    declaredText: [...schema.names.keys()].filter(
      (at) => [...partitions, ...binary].includes(schema.names[at]) && !isKnownName(schema.names[at]),
    ),
    async *batches(wanted, log) {
      const total = some.reduce((sum, { size }) => sum + size, 0);
      let done = 0;
      const onBytes = (count: number): void =>
        log.control.onProgress?.({
          step: `Reading ${source}`,
          done: Math.min(total, Math.round((done += count))),
          total,
        });
      for (const part of some) {
        const { paths, remove } = await makePlainFiles([part]);
        try {
          yield* readPart(part, paths[0], groups, wanted, log, onBytes);
        } finally {
          await remove();
        }
      }
    },
  });
  const shards =
    parts.length > 1
      ? { count: parts.length, slice: ({ start, end }: Range) => createTable(parts.slice(start, end)) }
      : { count: groupCount, slice: (groups: Range) => createTable(parts, groups) };
  return { ...createTable(parts), ...(parts.every(({ path }) => path) && { shards }) };
}
