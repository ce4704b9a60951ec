import { EarmarkError, errorMessage, explainFullDisk, OptionError, UsageError } from "../../core/errors.js";
import { toFlag } from "../../core/text.js";
import { escapeControlsInLines } from "../../workflows/text/escape.js";
import { spellOptionsAsFlags } from "../../workflows/text/option-names.js";

function describeFailure(error: unknown): string {
  if (error instanceof OptionError) return `${toFlag(error.option)} ${spellOptionsAsFlags(error.fault)}`;
  if (error instanceof EarmarkError) return spellOptionsAsFlags(error.message);
  return `${errorMessage(error)}\nEarmark did not expect this. Run it again with EARMARK_DEBUG=1 and report the trace.`;
}

/** Prints one message for a failed command and gives its exit code. */
export function reportFailure(error: unknown): number {
  // Only a signal sets the exit code before this point.
  if (process.exitCode) {
    console.error("Interrupted.");
    return Number(process.exitCode);
  }
  console.error(
    process.env.EARMARK_DEBUG
      ? error
      : `error: ${escapeControlsInLines(describeFailure(explainFullDisk(error)))}`,
  );
  // By name, since importing the class would load every recommender.
  if (error instanceof EarmarkError && error.name === "WorseModelError") return 3;
  return error instanceof UsageError ? 2 : 1;
}
