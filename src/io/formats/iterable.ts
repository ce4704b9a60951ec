// Records from an async iterable, such as a database's cursor or a stream of objects. A table is read more than
// once and an iterable only once, so its records are copied to a temporary file, a chunk at a time.
import { appendFile, open } from "node:fs/promises";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { JOB, type JobControl, yieldOrAbort } from "../../core/control.js";
import { errorMessage, explainFileError, UsageError } from "../../core/errors.js";
import { createTemporaryFolder } from "../bytes/spool.js";
import { SAMPLE_ROWS } from "../limits.js";
import { createRecordTable, type DataRecord, isObject, isRecord, type RecordChunk } from "./records.js";
import { EmptyTableError, type Table } from "./table.js";

const SOURCE = "the given records";
const CHUNK_RECORDS = 4096;

export const isAsyncIterable = (value: unknown): value is AsyncIterable<unknown> =>
  typeof value === "object" && value !== null && Symbol.asyncIterator in value;

/** Regroups single records, or arrays of them, into chunks. Each record is copied, as its maker may reuse it. */
async function* groupRecords(
  iterable: AsyncIterable<unknown>,
  control: JobControl,
): AsyncGenerator<unknown[]> {
  let chunk: unknown[] = [];
  for await (const given of iterable) {
    control.signal?.throwIfAborted();
    if (typeof given === "string" || given instanceof Uint8Array) {
      throw new UsageError(
        "The iterable gives text or bytes. Have it give an object for each row, or pass the path of the file.",
      );
    }
    const isPage = Array.isArray(given) && given.every(isRecord);
    for (const record of isPage ? (given as unknown[]) : [given]) {
      chunk.push(
        isObject(record) ? { ...record } : Array.isArray(record) ? record.slice() : (record ?? null),
      );
      if (chunk.length < CHUNK_RECORDS) continue;
      yield chunk;
      chunk = [];
      await yieldOrAbort(control);
    }
  }
  yield chunk;
}

function serializeRecords(records: unknown[]): Buffer {
  try {
    return serialize(records);
  } catch (error) {
    throw new UsageError(`A record holds more than data: ${errorMessage(error)} Give plain objects.`);
  }
}

/** Adds the first records to `sample`, and then any that brings a new key, since that key is a column too. */
function extendSample(sample: DataRecord[], keys: Set<string>, records: unknown[]): void {
  for (const record of records.filter(isRecord)) {
    if (sample.length === 20 * SAMPLE_ROWS) return;
    const known = keys.size;
    for (const key in record) keys.add(key);
    if (sample.length < SAMPLE_ROWS || keys.size > known) sample.push(record);
  }
}

/** The file is a list of serialised chunks, whose sizes are `chunkBytes`. */
type Copy = { path: string; chunkBytes: number[] };

async function* readCopy(copy: Copy): AsyncGenerator<RecordChunk> {
  const file = await open(copy.path);
  try {
    for (const bytes of copy.chunkBytes) {
      const { buffer } = await file.read(Buffer.allocUnsafe(bytes), 0, bytes);
      yield { file: SOURCE, unit: "record", records: deserialize(buffer) as unknown[] };
    }
  } finally {
    await file.close();
  }
}

/** Removes a copy once nothing can read it any more. */
const unusedCopies = new FinalizationRegistry<() => Promise<void>>((remove) => void remove().catch(() => {}));

async function copyRecords(iterable: AsyncIterable<unknown>, control: JobControl): Promise<Table> {
  const { folder, remove } = await createTemporaryFolder();
  const copy: Copy = { path: join(folder, "records"), chunkBytes: [] };
  const sample: DataRecord[] = [];
  const keys = new Set<string>();
  try {
    for await (const records of groupRecords(iterable, control)) {
      extendSample(sample, keys, records);
      const bytes = serializeRecords(records);
      await appendFile(copy.path, bytes).catch((error: unknown) => {
        throw explainFileError(error, "write", copy.path);
      });
      copy.chunkBytes.push(bytes.length);
    }
    if (keys.size === 0) throw new EmptyTableError(SOURCE);
  } catch (error) {
    await remove();
    throw error;
  }
  unusedCopies.register(copy, remove);
  const table = createRecordTable(sample, () => readCopy(copy));
  return { source: SOURCE, format: "records", isVerbatim: true, ...table };
}

const opened = new WeakMap<object, { job: symbol | undefined; table: Promise<Table> }>();

/** A job that opens an iterable twice gets the same rows. A later job iterates again, and so gets any new ones. */
export function openIterable(iterable: AsyncIterable<unknown>, control: JobControl): Promise<Table> {
  const job = control[JOB];
  const last = opened.get(iterable);
  const table = last && last.job === job ? last.table : copyRecords(iterable, control);
  opened.set(iterable, { job, table });
  return table;
}
