#!/usr/bin/env node
import { createRequire } from "node:module";
import type * as Commander from "commander";
import { hidePasswordsIn } from "../core/passwords.js";
import { version } from "../core/version.js";
import { commands, groupSummaries } from "./commands.js";

// Importing a CommonJS package has Node scan it for exports first, which `--help` would wait for.
const { Command, CommanderError } = createRequire(import.meta.url)("commander") as typeof Commander;

async function buildProgram(words: string[]): Promise<Commander.Command> {
  const program = new Command("earmark")
    .description("Genre classifiers from audio features, and song recommenders from listening data.")
    .version(version)
    .enablePositionalOptions()
    .showHelpAfterError("Add --help to see what the command takes.")
    .configureOutput({ outputError: (message, write) => write(hidePasswordsIn(message)) })
    .exitOverride()
    .addHelpText("after", "\nExample:\n  earmark run");
  const called = `${words.filter((word, at) => at > 1 || word !== "help").join(" ")} `;
  for (const entry of commands) {
    const [first, second] = entry.name.split(" ");
    const group = (): Commander.Command =>
      program.commands.find((each) => each.name() === first) ??
      program.command(first).description(groupSummaries[first]);
    const command = (second ? group().command(second) : program.command(first)).description(entry.summary);
    if (!called.startsWith(`${entry.name} `)) continue;
    const [{ configureCommand: attach }, { command: definition }] = await Promise.all([
      import("./execute.js"),
      entry.load(),
    ]);
    attach(command, definition);
  }
  return program;
}

// A reader such as `head` may close the pipe early, and that is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  const isFull = error.code === "ENOSPC" || error.code === "EDQUOT";
  const cause = isFull ? "the disk is full. Free some space or choose another disk." : error.message;
  if (error.code !== "EPIPE") console.error(`error: Cannot write the result: ${cause}`);
  process.exit(error.code === "EPIPE" ? 0 : 1);
});

try {
  await (await buildProgram(process.argv.slice(2))).parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else process.exitCode = (await import("./print/failure.js")).reportFailure(error);
}
