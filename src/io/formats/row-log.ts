import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { pluralize, formatCount, formatPercent, quote } from "../../core/text.js";
import { MAX_MALFORMED_SHARE } from "../limits.js";
import type { Skipped } from "../tables.js";

const LAYOUT_ADVICE = "The delimiter or the header was probably misread: pass `delimiter` or `header`.";

/** The ways in which a row can be malformed, each with what many such rows point to. */
const likelyCauses = {
  "too few fields": LAYOUT_ADVICE,
  "too many fields": `Quote the fields that hold the delimiter. If none does: ${LAYOUT_ADVICE}`,
  "stray quote": "A field opens a quote that it never closes. Save the file again as CSV.",
  "not a number":
    "A column of text was probably taken for numbers. Name the right one with `valueColumn`, " +
    "set a feature aside with `textColumns`, or pass `decimal`.",
  "not a JSON object": "If this is not JSON with an object for each row, pass `inputFormat`.",
  "list of another length": "A list of numbers must have the same length in every row.",
  "unreadable line": "Mend those lines, or export the file again.",
  "damaged file": "Download or copy the files again.",
  "not a record": "Give an object or an array for each row.",
};

export type RowError = keyof typeof likelyCauses;

interface RowErrorExample {
  error: RowError;
  line: number;
  message: string;
}

const EXAMPLES_SHOWN = 5;
/** Reading stops early after this many malformed rows, if they outnumber the good ones. */
const EARLY_STOP_COUNT = 10_000;

/** Counts the rows that a reading leaves out, and stops it when too many are malformed. */
export class RowLog {
  readonly skipped: Skipped = {};
  /** Rows met so far, good or bad. */
  seen = 0;
  private malformedCount = 0;
  private readonly examples: RowErrorExample[] = [];
  /** Errors are found column by column, so those of the current batch are not yet in order. */
  private pending: RowErrorExample[] = [];
  private readonly notices = new Set<string>();

  constructor(
    private readonly source: string,
    private readonly isStrict: boolean,
    readonly control: Control,
  ) {}

  skip(reason: string, count = 1): void {
    if (count > 0) this.skipped[reason] = (this.skipped[reason] ?? 0) + count;
  }

  /** Passes a message on, once. */
  notice(message: string): void {
    if (!this.notices.has(message)) this.control.onNotice?.(message);
    this.notices.add(message);
  }

  malformed(
    error: RowError,
    where: { file: string; unit: string },
    line: number,
    text: string,
    column?: string,
  ): void {
    this.skip(error);
    this.malformedCount++;
    if (this.skipped[error] > EXAMPLES_SHOWN) return;
    const what = column === undefined ? error : `${error} in ${quote(column)}`;
    const message = `${where.file}, ${where.unit} ${line}: ${what}: ${quote(text)}`;
    this.pending.push({ error, line, message });
  }

  /** Where the first malformed row of the current batch is, and what is wrong with it. */
  get firstFault(): string | undefined {
    return this.pending.toSorted((a, b) => a.line - b.line).at(0)?.message;
  }

  endBatch(): void {
    this.examples.push(...this.pending.sort((a, b) => a.line - b.line));
    this.pending = [];
    if (this.isStrict && this.examples.length > 0) {
      throw new InputError(`${this.examples[0].message}. Mend the row, or leave out \`strict\` to skip it.`);
    }
    if (this.malformedCount >= EARLY_STOP_COUNT && 2 * this.malformedCount > this.seen) throw this.tooMany();
  }

  finish(): void {
    this.endBatch();
    if (this.malformedCount > MAX_MALFORMED_SHARE * this.seen) throw this.tooMany();
    if (this.malformedCount === 0) return;
    this.notice(`Skipped ${pluralize(this.malformedCount, "malformed row")}:${this.listExamples()}`);
  }

  private listExamples(): string {
    const shown = this.examples.slice(0, EXAMPLES_SHOWN).map(({ message }) => `\n  ${message}`);
    const rest = this.malformedCount - shown.length;
    return shown.join("") + (rest > 0 ? `\n  and ${formatCount(rest)} more` : "");
  }

  private tooMany(): InputError {
    const [{ error }] = this.examples.toSorted((a, b) => this.skipped[b.error] - this.skipped[a.error]);
    return new InputError(
      `${formatCount(this.malformedCount)} of the ${pluralize(this.seen, "row")} read from ${this.source} ` +
        `${this.malformedCount === 1 ? "is" : "are"} malformed, which is more than ` +
        `${formatPercent(MAX_MALFORMED_SHARE, 0)}. ${likelyCauses[error]}${this.listExamples()}`,
    );
  }
}
