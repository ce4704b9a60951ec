import { type Command, Option } from "commander";
import { kernelPath } from "../compute/kernels.js";
import { threadOptions } from "../core/options.js";
import type { CommandDefinition } from "./command.js";
import { createFlags } from "./flags.js";
import { type OutputFormat, printOutput } from "./print/output.js";
import { StatusLine } from "./print/status.js";

const SIGNAL_EXIT_CODES = { SIGINT: 130, SIGTERM: 143 };
const GRACE_MS = 5000;

/** Gives `command` the arguments, flags, help and action of its definition. */
export function configureCommand(command: Command, definition: CommandDefinition): void {
  for (const [name, description] of Object.entries(definition.arguments)) command.argument(name, description);
  command.addOption(
    new Option("--format <NAME>", "how to print the result")
      .choices(definition.hasRows ? ["text", "json", "csv"] : ["text", "json"])
      .default("text"),
  );
  for (const flag of [...createFlags({ options: { Options: threadOptions } }), ...createFlags(definition)]) {
    command.addOption(flag);
  }
  command.addHelpText("after", `\nExamples:\n${definition.examples.map((line) => `  ${line}`).join("\n")}`);
  command.action(() => execute(command, definition));
}

async function execute(command: Command, definition: CommandDefinition): Promise<void> {
  const given = Object.entries(command.opts()).filter(
    ([name]) => name !== "format" && command.getOptionValueSource(name) === "cli",
  );
  // A bad EARMARK_KERNEL is better refused now than after the data has been read.
  kernelPath();
  const status = new StatusLine();
  try {
    const output = await definition.run(command.args, {
      ...Object.fromEntries(given),
      signal: abortOnSignals(),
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
function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  for (const [signal, exitCode] of Object.entries(SIGNAL_EXIT_CODES)) {
    process.on(signal, () => {
      if (controller.signal.aborted) process.exit(exitCode);
      process.exitCode = exitCode;
      controller.abort();
      setTimeout(() => process.exit(exitCode), GRACE_MS).unref();
    });
  }
  return controller.signal;
}
