import { Presets, SingleBar } from "cli-progress";
import type { Progress } from "../../core/control.js";
import { formatCount } from "../../core/text.js";
import { escapeControls, escapeControlsInLines } from "../../workflows/text/escape.js";
import { spellOptionsAsFlags } from "../../workflows/text/option-names.js";

/** How often a step that knows its time left says so where there is no terminal, as in a log. */
const LOG_INTERVAL_MS = 30_000;

function formatTimeLeft(seconds: number): string {
  const minutes = Math.round(seconds / 60);
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

function describeProgress({ step, done, total, secondsLeft }: Progress): string {
  if (secondsLeft === undefined) return escapeControls(step);
  return `${escapeControls(step)}: ${formatCount(done)} of ${formatCount(total)}, ${formatTimeLeft(secondsLeft)} left`;
}

/** Standard error while a job runs: its notices, and on a terminal a progress bar. */
export class StatusLine {
  private bar: SingleBar | undefined;
  private step = "";
  private isClosed = false;
  private loggedAt = performance.now();

  show(progress: Progress): void {
    const { step, done, total } = progress;
    if (this.isClosed) return;
    if (!process.stderr.isTTY) return this.log(progress);
    if (step !== this.step) this.clear();
    if (!this.bar) {
      this.step = step;
      this.bar = new SingleBar(
        { format: "{bar} {percentage}%  {step}", barsize: 24, clearOnComplete: true, linewrap: true },
        Presets.shades_classic,
      );
      this.bar.start(1, 0, { step: escapeControls(step) });
    }
    this.bar.update(total > 0 ? done / total : 0, { step: describeProgress(progress) });
  }

  notice(message: string): void {
    this.clear();
    console.error(escapeControlsInLines(spellOptionsAsFlags(message)));
  }

  /** After this, results are being printed, and a bar would garble them. */
  close(): void {
    this.clear();
    this.isClosed = true;
  }

  private log(progress: Progress): void {
    if (progress.secondsLeft === undefined || performance.now() - this.loggedAt < LOG_INTERVAL_MS) return;
    this.loggedAt = performance.now();
    console.error(describeProgress(progress));
  }

  private clear(): void {
    this.bar?.stop();
    this.bar = undefined;
  }
}
