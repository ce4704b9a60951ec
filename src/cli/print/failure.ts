import { EarmarkError, errorMessage, OptionError, UsageError } from "../../core/errors.js";
import { flagOf } from "../../core/text.js";
import { printableLines } from "./escape.js";

function explain(error: unknown): string {
  if (error instanceof OptionError) return `${flagOf(error.option)} ${error.fault}`;
  if (error instanceof EarmarkError) return error.message;
  return `${errorMessage(error)}\nEarmark did not expect this. Run it again with EARMARK_DEBUG=1 and report the trace.`;
}

/** Prints one message for a failed command and gives its exit code. */
export function reportFailure(error: unknown): number {
  // Only a signal sets the exit code before this point.
  if (process.exitCode) {
    console.error("Interrupted.");
    return Number(process.exitCode);
  }
  console.error(process.env.EARMARK_DEBUG ? error : `error: ${printableLines(explain(error))}`);
  return error instanceof UsageError ? 2 : 1;
}
