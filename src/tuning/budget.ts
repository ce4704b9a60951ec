// How much a search may do. It is counted in estimated work, not in time, so that a busy machine gives the
// same result as an idle one. The unit is a second of one core of an ordinary server.
import { z } from "zod";
import { type Control, silenceCallbacks, startTimer } from "../core/control.js";

export const budgetOption = z
  .number()
  .positive()
  .optional()
  .describe(
    "most seconds that the search may take (default: no time limit, and a fixed amount of work, " +
      "so that the same seed gives the same model)",
  );

const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** A time limit allows the work of two cores, whatever the machine, so that the thread count changes no result. */
const WORK_PER_SECOND = 2;

/** An allowance of work and, if `seconds` is given, a time limit that starts when the budget is made. */
export class Budget {
  readonly elapsed = startTimer();
  readonly allowance: number;
  spent = 0;
  /** Whether the time limit left work undone. Another run may then choose differently. */
  isCutShort = false;
  /** Whether the allowance left work undone. Another run does the same. */
  isExhausted = false;

  constructor(
    readonly seconds: number | undefined,
    private readonly control: Control,
    defaultAllowance = 30,
  ) {
    this.allowance = seconds === undefined ? defaultAllowance : WORK_PER_SECOND * seconds;
  }

  get left(): number {
    return this.allowance - this.spent;
  }

  canAfford(work: number): boolean {
    return work <= this.left;
  }

  /** Charges work that was done outside `run`. */
  spend(work: number): void {
    this.spent += work;
  }

  /** Charges `work` and runs `job`. Gives undefined if the allowance does not cover it or the time runs out. */
  async run<Result>(work: number, job: (control: Control) => Promise<Result>): Promise<Result | undefined> {
    if (!this.canAfford(work)) {
      if (this.elapsed() < (this.seconds ?? Infinity)) this.isExhausted = true;
      else this.isCutShort = true;
      return undefined;
    }
    this.spend(work);
    return this.within(job);
  }

  /** Runs `job` quietly and free of charge. Gives undefined if the time runs out first. */
  async within<Result>(job: (control: Control) => Promise<Result>): Promise<Result | undefined> {
    const left = 1000 * ((this.seconds ?? Infinity) - this.elapsed());
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), Math.min(LONGEST_TIMER_MS, Math.max(0, left)));
    if (left <= 0) deadline.abort();
    const signal = AbortSignal.any([this.control.signal ?? deadline.signal, deadline.signal]);
    try {
      signal.throwIfAborted();
      return await job({ ...silenceCallbacks(this.control), signal });
    } catch (error) {
      if (error !== deadline.signal.reason) throw error;
      this.control.signal?.throwIfAborted();
      this.isCutShort = true;
      return undefined;
    } finally {
      clearTimeout(timer);
      this.report();
    }
  }

  /** Reports progress, in work. Pass the allowance when the search is over. */
  report(spent = this.spent): void {
    const total = this.allowance;
    this.control.onProgress?.({ step: "Searching", done: Math.min(spent, total), total });
  }
}
