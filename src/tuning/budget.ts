// The time that a search may take.
import { z } from "zod";
import { type Control, silenceCallbacks, startTimer } from "../core/control.js";

export const budgetOption = z.number().positive().default(30).describe("seconds that the search may take");

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Its clock starts when it is made. */
export class Budget {
  readonly elapsed = startTimer();
  /** Whether some work was left undone for lack of time. */
  isCutShort = false;

  constructor(
    readonly seconds: number,
    private readonly control: Control,
  ) {}

  /** Runs `work` quietly, and gives undefined if the time runs out first. */
  async within<Result>(work: (control: Control) => Promise<Result>): Promise<Result | undefined> {
    const left = 1000 * (this.seconds - this.elapsed());
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), Math.min(LONGEST_TIMER_MS, Math.max(0, left)));
    if (left <= 0) deadline.abort();
    const signal = AbortSignal.any([this.control.signal ?? deadline.signal, deadline.signal]);
    try {
      signal.throwIfAborted();
      return await work({ ...silenceCallbacks(this.control), signal });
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

  report(spent = this.elapsed()): void {
    this.control.onProgress?.({
      step: "Searching",
      done: Math.min(spent, this.seconds),
      total: this.seconds,
    });
  }
}
