import { Presets, SingleBar } from "cli-progress";
import type { Progress } from "../../core/control.js";
import { escapeControls, escapeControlsInLines } from "./escape.js";
import { spellOptionsAsFlags } from "./option-names.js";

/** Standard error while a job runs: its notices, and on a terminal a progress bar. */
export class StatusLine {
  private bar: SingleBar | undefined;
  private step = "";
  private isClosed = false;

  show({ step, done, total }: Progress): void {
    if (!process.stderr.isTTY || this.isClosed) return;
    if (step !== this.step) this.clear();
    if (!this.bar) {
      this.step = step;
      this.bar = new SingleBar(
        { format: "{bar} {percentage}%  {step}", barsize: 24, clearOnComplete: true, linewrap: true },
        Presets.shades_classic,
      );
      this.bar.start(1, 0, { step: escapeControls(step) });
    }
    this.bar.update(total > 0 ? done / total : 0);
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

  private clear(): void {
    this.bar?.stop();
    this.bar = undefined;
  }
}
