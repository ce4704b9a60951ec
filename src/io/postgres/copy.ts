// The rows of a query, by COPY in PostgreSQL's binary format. Nothing in that format is escaped, so a batch points
// straight into the bytes that arrived. A row is a 16-bit count of fields, then each field's 32-bit length (−1 for
// NULL) and bytes, all big-endian. A count of −1 ends the rows.
import type pg from "pg";
import { to as copyTo } from "pg-copy-streams";
import { Batch, type ColumnRequest } from "../formats/table.js";

/** An 11-byte signature, the flags, and the length of an extension that PostgreSQL leaves empty. */
const HEADER_BYTES = 19;

/** Cuts the stream into batches. A field that is wanted `asNumber` must be a float8, and any other must be text. */
export class CopyParser {
  /** The rows given so far. */
  rowCount = 0;
  private readonly batch: Batch;
  private readonly columns: Int32Array;
  private pending: Buffer[] = [];
  /** The bytes that must yet arrive before it is worth looking at `pending` again. */
  private lacking = HEADER_BYTES;
  private position = HEADER_BYTES;

  constructor(source: string, width: number, fields: readonly ColumnRequest[]) {
    this.batch = new Batch(width, source, "record");
    this.columns = Int32Array.from(fields, ({ at }) => at);
    for (const { at, asNumber } of fields)
      if (asNumber) this.batch.numbers[at] = new Float64Array(this.batch.capacity);
  }

  *parse(chunk: Buffer): Generator<Batch> {
    this.pending.push(chunk);
    this.lacking -= chunk.length;
    if (this.lacking > 0) return;
    const bytes = Buffer.concat(this.pending);
    for (let count; (count = this.fillBatch(bytes)) > 0;) yield this.batch.reset(bytes, count);
    this.pending = [bytes.subarray(this.position)];
    this.position = 0;
  }

  /** Writes as many whole rows as there are or as fit, and says how many. */
  private fillBatch(bytes: Buffer): number {
    const { columns } = this;
    const { bounds, numbers, lines, width, capacity } = this.batch;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const end = bytes.length;
    for (let row = 0; row < capacity; row++) {
      let at = this.position + 2;
      if (at > end || view.getInt16(at - 2) < 0) return row;
      for (let field = 0; field < columns.length; field++) {
        if (at + 4 > end) return row;
        const length = view.getInt32(at);
        const start = at + 4;
        at = start + Math.max(0, length);
        if (at > end) {
          this.lacking = at - end;
          return row;
        }
        const stored = numbers[columns[field]];
        if (stored) stored[row] = length < 0 ? NaN : view.getFloat64(start);
        const place = 2 * (row * width + columns[field]);
        bounds[place] = start;
        bounds[place + 1] = stored ? start : at;
      }
      this.position = at;
      lines[row] = ++this.rowCount;
    }
    return capacity;
  }
}

/** The batches of `select`. The server sends no faster than they are taken. */
export async function* copyBatches(
  client: pg.Client,
  select: string,
  parser: CopyParser,
): AsyncGenerator<Batch> {
  const stream = client.query(
    copyTo(`COPY (${select}) TO STDOUT (FORMAT binary)`, { highWaterMark: 2 ** 18 }),
  );
  // Closing the connection fails the stream, perhaps after its reader has left.
  stream.on("error", () => {});
  for await (const chunk of stream) yield* parser.parse(chunk as Buffer);
  // The stream also ends quietly on a message that it does not know. Only an intact session answers this.
  await client.query("COMMIT");
}
