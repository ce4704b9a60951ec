import type { Control } from "../core/control.js";
import type { OptionSchema } from "../core/options.js";
import type { Output } from "./print/output.js";

/** A command: its flags are the library's options, which the library checks and gives their defaults. */
export interface CommandDefinition {
  /** Such as `{ "<plays>": "a table of user, song and count" }`, in order. */
  arguments: Record<string, string>;
  /** Sets of options, each under its heading in the help. An option in several sets becomes one flag. */
  options: Record<string, OptionSchema>;
  /** For a long command, the options that `--help` shows. `--help-all` shows the rest as well. */
  common?: readonly string[];
  /** Models whose own options are flags as well. */
  models?: readonly { name: string; options: OptionSchema }[];
  /** Whether the result is rows, so that `--format csv` applies. */
  hasRows?: boolean;
  /** Whether the result is songs with files, so that `--format m3u` applies. */
  hasPlaylist?: boolean;
  /** How long it may take to stop after a signal; 5 seconds by default. */
  graceSeconds?: number;
  /** Whole command lines. Tests run them in order, on the generated sample in `data/sample`. */
  examples: string[];
  /** `options` holds the flags that were given, under their option names, and the job's control. */
  run(args: string[], options: Control & Record<string, unknown>): Promise<Output>;
}

export interface CommandEntry {
  /** The words that call it, such as "recs train". */
  name: string;
  summary: string;
  /** Only the command that is called gets loaded, which keeps `--help` quick. */
  load(): Promise<{ command: CommandDefinition }>;
}
