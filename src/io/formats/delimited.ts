import { kernels } from "../../compute/kernels.js";
import { Batch } from "./table.js";
import { LINE_FEED } from "../bytes/decode.js";
import { readLineBlocks, type LineBlock } from "../bytes/lines.js";
import type { RowError, RowLog } from "./row-log.js";
import { type Dialect, FieldScanner } from "./fields.js";

/** How the rows of a delimited file are laid out. */
export interface DelimitedLayout extends Dialect {
  width: number;
  /** A row may stop after this many fields. */
  leastWidth: number;
  /** True if the last column is a list, such as of genres, whose further members are extra fields. */
  hasOpenEnd?: boolean;
  /** Whether a row of units follows the header. */
  hasUnits?: boolean;
  /** The lines above the first row: title, comments, header and units. */
  linesAbove: number;
  header?: string[];
  /** What starts a comment line among the rows. */
  comment?: string;
  /** What messages call a row; "line" by default. */
  unit?: Batch["unit"];
}

/** After the kernel has rejected a row, this many go to the scanner before it is tried again. */
const ROWS_BEFORE_RETRY = 16;

class RowSplitter {
  private readonly batch: Batch;
  private readonly scanner: FieldScanner;
  /** The next byte to read and the next row to write. */
  private readonly cursor = new Int32Array(2);
  private readonly kernels = kernels();
  private line = 1;
  private rowsUntilKernel: number;

  constructor(
    private readonly layout: DelimitedLayout,
    file: string,
    private readonly log: RowLog,
  ) {
    this.batch = new Batch(layout.width, file, layout.unit ?? "line");
    this.scanner = new FieldScanner(layout);
    this.rowsUntilKernel = Buffer.byteLength(layout.delimiter) === 1 ? 0 : Infinity;
  }

  *split(block: LineBlock): Generator<Batch> {
    const { batch, cursor } = this;
    cursor[0] = 0;
    for (; this.line <= this.layout.linesAbove && cursor[0] < block.end; this.line++) {
      cursor[0] = block.bytes.indexOf(LINE_FEED, cursor[0]) + 1;
    }
    while (cursor[0] < block.used) {
      cursor[1] = 0;
      while (cursor[0] < block.used && cursor[1] < batch.capacity) {
        if (this.rowsUntilKernel-- > 0) this.splitOneRow(block);
        else this.splitPlainRows(block);
      }
      this.log.seen += cursor[1];
      yield this.dropNonRows(batch.reset(block.bytes, cursor[1]));
    }
  }

  private splitPlainRows({ bytes, end }: LineBlock): void {
    const { cursor, layout } = this;
    const { width, bounds, lines, capacity } = this.batch;
    const first = cursor[1];
    const delimiter = layout.delimiter.charCodeAt(0);
    this.kernels.splitLines({
      bytes,
      end,
      delimiter,
      quote: layout.quotes.charCodeAt(0) || 0,
      width,
      bounds,
      cursor,
    });
    for (let row = first, last = cursor[1], line = this.line; row < last; row++) lines[row] = line++;
    this.line += cursor[1] - first;
    if (cursor[0] === end || cursor[1] === capacity) this.rowsUntilKernel = 0;
    else this.rowsUntilKernel = cursor[1] === first ? ROWS_BEFORE_RETRY : 1;
  }

  private splitOneRow(block: LineBlock): void {
    const { scanner, cursor, layout } = this;
    const start = cursor[0];
    const outcome = scanner.scan(block.bytes, start, block.end, block.isLast);
    if (outcome === "unfinished") {
      block.used = start;
      return;
    }
    if (outcome === "row" && layout.hasOpenEnd && scanner.count > layout.width)
      scanner.joinExtraFields(block.bytes, layout.width);
    if (outcome === "stray quote") this.reject(outcome, block, start);
    else if (scanner.filledCount > layout.width) this.reject("too many fields", block, start);
    else if (scanner.filledCount > 0) {
      if (scanner.count < layout.leastWidth) this.reject("too few fields", block, start);
      else this.accept();
    }
    cursor[0] = scanner.next;
    this.line += scanner.lineCount;
  }

  private accept(): void {
    const { width, bounds, lines } = this.batch;
    const row = this.cursor[1]++;
    const found = this.scanner.bounds;
    for (let at = 0; at < 2 * width; at++) bounds[2 * width * row + at] = at < found.length ? found[at] : 0;
    lines[row] = this.line;
  }

  private reject(fault: RowError, { bytes }: LineBlock, start: number): void {
    const text = bytes.toString("utf8", start, Math.min(this.scanner.next, start + 400)).trim();
    if (text.startsWith(this.layout.comment ?? "# ") || text === "```" || text === "\x1a") return;
    this.log.seen++;
    this.log.malformed(fault, this.batch, this.line, text);
  }

  /** Drops comments that happen to split like rows, and the headers of files that were joined end to end. */
  private dropNonRows(batch: Batch): Batch {
    const { header, comment } = this.layout;
    const { bytes } = batch;
    if (comment) batch.drop((row) => bytes[batch.start(row, 0)] === comment.charCodeAt(0));
    if (header?.length !== batch.width) return batch;
    const last = batch.width - 1;
    const name = Buffer.from(header[last]);
    const isHeader = (row: number): boolean =>
      batch.end(row, last) - batch.start(row, last) === name.length &&
      (name.length === 0 || bytes[batch.start(row, last)] === name[0]) &&
      header.every((cell, column) => batch.text(row, column).trim() === cell);
    this.log.skip("repeated header", batch.drop(isHeader));
    return batch;
  }
}

/** The rows of one delimited file. */
export async function* readDelimitedBatches(
  text: AsyncIterable<Buffer>,
  file: string,
  layout: DelimitedLayout,
  log: RowLog,
): AsyncGenerator<Batch> {
  const splitter = new RowSplitter(layout, file, log);
  if (layout.hasUnits) log.skip("row of units");
  for await (const block of readLineBlocks(text, file)) yield* splitter.split(block);
}
