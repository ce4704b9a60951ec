import { fileURLToPath } from "node:url";
import { type Control, silenceCallbacks, yieldOrAbort } from "../../core/control.js";
import { UsageError } from "../../core/errors.js";
import {
  type Batch,
  type ColumnRequest,
  defaultColumnName,
  EmptyTableError,
  type Table,
  type TableKind,
} from "../formats/table.js";
import { locateParts, STANDARD_INPUT } from "../bytes/locate.js";
import type { TableInput } from "../formats/input.js";
import { chooseTable, openAllTables } from "./choose-table.js";
import { isKnownName, isMissing, normalizeName } from "../columns/names.js";
import { selectLiveParts } from "../formats/parquet/delta.js";
import { isAsyncIterable, openIterable } from "../formats/iterable.js";
import { isPostgresAddress } from "../postgres/connection.js";
import { openInMemory } from "../formats/memory.js";
import { isGenerated } from "../sources/msd/sample-marker.js";
import type { Source, TableSettings } from "../options.js";
import { RowLog } from "../formats/row-log.js";
import type { Origin } from "../tables.js";

/** The names and numbers that options such as `userColumn` give. */
function listColumnChoices(settings: object): (string | number)[] {
  return Object.entries(settings).flatMap(([option, value]: [string, unknown]): (string | number)[] => {
    if (!option.endsWith("Column") || value === "none") return [];
    if (typeof value === "string") return [/^\d+$/.test(value) ? Number(value) : normalizeName(value)];
    return typeof value === "number" ? [value] : [];
  });
}

/** A column with fewer values than this in the sample is typed from the rows below as well. */
const MIN_SAMPLE_VALUES = 5;
const LATER_VALUES = 100;
/** A table with more sparse columns than this is a wide table of ratings. */
const MAX_SPARSE_COLUMNS = 50;
/** Every format samples at least this many rows, so a shorter sample is the whole table. */
const MIN_SAMPLE_ROWS = 29;

/** Reads on until the columns that start empty have shown their type. Other tables are not read twice. */
async function sampleSparseColumns(
  table: Table,
  control: Control,
  isUsed: (name: string) => boolean,
): Promise<Table> {
  const { names, sample } = table;
  const isSparse = (at: number): boolean => {
    let count = 0;
    for (const row of sample) if (!isMissing(row[at] ?? "") && ++count === MIN_SAMPLE_VALUES) return false;
    return names[at] !== defaultColumnName(at) && isUsed(names[at]);
  };
  const sparse = sample.length < MIN_SAMPLE_ROWS ? [] : [...names.keys()].filter(isSparse);
  if (sparse.length === 0 || sparse.length > MAX_SPARSE_COLUMNS) return table;
  const laterValues = new Map(sparse.map((at) => [at, [] as string[]]));
  let skippedRows = 0;
  const wanted = sparse.map((at) => ({ at }));
  for await (const batch of table.batches(
    wanted,
    new RowLog(table.source, false, silenceCallbacks(control)),
  )) {
    batch.drop(() => skippedRows++ < sample.length);
    for (const [at, values] of laterValues) {
      for (let next = 0; next < batch.rows.length && values.length < LATER_VALUES; next++) {
        const row = batch.rows[next];
        const text = batch.start(row, at) < batch.end(row, at) ? batch.text(row, at) : "";
        if (!isMissing(text)) values.push(text);
      }
    }
    if ([...laterValues.values()].every(({ length }) => length === LATER_VALUES)) break;
    await yieldOrAbort(control);
  }
  return { ...table, laterValues };
}

/** Finds the format and the columns of `source`. `kind` picks a table from a folder or archive that has several. */
export async function openTable(
  source: Source,
  settings: TableSettings,
  control: Control,
  kind?: TableKind,
): Promise<Table> {
  const table = await openSource(source, settings, control, kind);
  // The readers of plays, labels and items use only the columns with known names.
  return sampleSparseColumns(
    table,
    control,
    (name) => kind === undefined || kind === "features" || isKnownName(name),
  );
}

async function locateInput(
  path: string,
  settings: TableSettings,
  control: Control,
  kind?: TableKind,
): Promise<TableInput> {
  const choices = listColumnChoices(settings);
  return {
    source: path === "-" ? STANDARD_INPUT : path,
    parts: await selectLiveParts(path, await locateParts(path, control.signal)),
    settings,
    kind,
    choices,
    isNameGiven: (name) => choices.includes(normalizeName(name)),
  };
}

/** The tables of a folder, archive, workbook or database that holds several; none for any other source. */
export async function openEachTable(
  source: Source,
  settings: TableSettings,
  control: Control,
  kind: TableKind,
): Promise<Table[]> {
  if (!(typeof source === "string" || source instanceof URL) || isPostgresAddress(source)) return [];
  const path = source instanceof URL ? fileURLToPath(source) : source;
  return openAllTables(await locateInput(path, settings, control, kind), control);
}

async function openSource(
  source: Source,
  settings: TableSettings,
  control: Control,
  kind?: TableKind,
): Promise<Table> {
  if (isAsyncIterable(source)) return openIterable(source, control);
  const inMemory = openInMemory(source);
  if (inMemory) return inMemory;
  if (isPostgresAddress(source))
    return (await import("../postgres/table.js")).openPostgresTable(source as string | URL, control);
  const path = source instanceof URL ? fileURLToPath(source) : source;
  if (typeof path !== "string" || path === "") {
    throw new UsageError(
      "The data must be a path, an array or async iterable of records, an object of columns, an Arrow table or a Danfo.js DataFrame.",
    );
  }
  if (/^(https?|s3a?|hdfs|gs):\/\//.test(path))
    throw new UsageError(`${path} is not on this machine. Download it, and name the file.`);
  const input = await locateInput(path, settings, control, kind);
  const table = await chooseTable(input, control);
  if (!table) throw new EmptyTableError(input.source);
  return path !== "-" && isGenerated(path) ? { ...table, format: `generated ${table.format}` } : table;
}

/** Hands each batch of `table` to `take`, which drops the rows that it cannot use and counts them in the log. */
export async function scanTable(
  table: Table,
  wanted: readonly (ColumnRequest | undefined)[],
  settings: Pick<TableSettings, "strict">,
  control: Control,
  take: (batch: Batch, log: RowLog) => void,
): Promise<Origin> {
  const log = new RowLog(table.source, settings.strict, control);
  const requests = new Map<number, ColumnRequest>();
  for (const { at, asNumber = false } of wanted.filter((column) => column !== undefined)) {
    requests.set(at, { at, asNumber: asNumber && requests.get(at)?.asNumber !== false });
  }
  for await (const batch of table.batches([...requests.values()], log)) {
    batch.isVerbatim = table.isVerbatim ?? false;
    take(batch, log);
    log.endBatch();
    await yieldOrAbort(control);
  }
  log.finish();
  return { source: table.source, format: table.format, skipped: log.skipped };
}
