import type { EventEmitter } from "node:events";
import { type Command, Option } from "commander";
import { announceKernel } from "../compute/kernels.js";
import { OptionError } from "../core/errors.js";
import { threadOptions } from "../core/options.js";
import { isPostgresAddress } from "../io/postgres/connection.js";
import type { CommandDefinition } from "./command.js";
import { createFlags } from "./flags.js";
import { type OutputFormat, printOutput } from "./print/output.js";
import { StatusLine } from "./print/status.js";

const SIGNAL_EXIT_CODES = { SIGINT: 130, SIGTERM: 143 };

/** Gives `command` the arguments, flags, help and action of its definition. */
export function configureCommand(command: Command, definition: CommandDefinition): void {
  for (const [name, description] of Object.entries(definition.arguments)) command.argument(name, description);
  command.addOption(
    new Option("--format <NAME>", "how to print the result")
      .choices([
        "text",
        "json",
        ...(definition.hasRows ? ["csv"] : []),
        ...(definition.hasPlaylist ? ["m3u"] : []),
      ])
      .default("text"),
  );
  const flags = [...createFlags({ options: { Options: threadOptions } }), ...createFlags(definition)];
  for (const flag of flags) command.addOption(flag);
  shortenHelp(command, flags, definition.common);
  command.addHelpText("after", `\nExamples:\n${definition.examples.map((line) => `  ${line}`).join("\n")}`);
  command.action(() => execute(command, definition));
}

/** Leaves only the `common` options in `--help`, and adds `--help-all` for the others. */
function shortenHelp(command: Command, flags: Option[], common?: readonly string[]): void {
  const rare = common ? flags.filter((flag) => !common.includes(flag.attributeName())) : [];
  // Commander suggests only visible flags for a misspelt one, so they are hidden no sooner than this.
  const hideRare = (): void => rare.forEach((flag) => flag.hideHelp());
  command.on("beforeHelp", hideRare);
  command.addOption(
    new Option("--help-all", `display help with all ${flags.length + 1} options`).hideHelp(rare.length === 0),
  );
  command.on("option:help-all", () => {
    (command as unknown as EventEmitter).off("beforeHelp", hideRare);
    command.help();
  });
}

async function execute(command: Command, definition: CommandDefinition): Promise<void> {
  const given = Object.entries(command.opts()).filter(
    ([name]) => name !== "format" && command.getOptionValueSource(name) === "cli",
  );
  if (isPostgresAddress(command.getOptionValue("out")))
    throw new OptionError("out", "must be a path. Earmark does not write results to a database.");
  // A bad EARMARK_KERNEL is better refused now than after the data has been read.
  announceKernel({ onNotice: console.error });
  const status = new StatusLine();
  try {
    const output = await definition.run(command.args, {
      ...Object.fromEntries(given),
      signal: abortOnSignals(definition.graceSeconds),
      onProgress: (progress) => status.show(progress),
      onNotice: (message) => status.notice(message),
    });
    status.close();
    await printOutput(output, command.getOptionValue("format") as OutputFormat);
  } finally {
    status.close();
  }
}

/** The first Ctrl-C lets the job clean up after itself; a second, or a job that will not stop, ends it. */
function abortOnSignals(graceSeconds = 5): AbortSignal {
  const controller = new AbortController();
  for (const [signal, exitCode] of Object.entries(SIGNAL_EXIT_CODES)) {
    process.on(signal, () => {
      if (controller.signal.aborted) process.exit(exitCode);
      process.exitCode = exitCode;
      controller.abort();
      setTimeout(() => process.exit(exitCode), 1000 * graceSeconds).unref();
    });
  }
  return controller.signal;
}
