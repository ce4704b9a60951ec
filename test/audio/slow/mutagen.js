// Files from real encoders, and mutagen as the outside authority on their tags.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { pythonEnvironment } from "../../../scripts/python-environment.js";
import { scratchFile, scratchFolder } from "../../support/files.js";
import { ffmpeg, sweep, wav } from "../support.js";

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

/** Runs Python with `paths` and mutagen at hand, and gives what it printed as JSON. */
export function runMutagen(script, paths) {
  const bin =
    process.env.EARMARK_PYTHON_BIN ?? pythonEnvironment(pathOf(".venv"), pathOf("requirements.txt"));
  const program = `import json, sys, mutagen\npaths = sys.argv[1:]\n${script}`;
  return JSON.parse(
    execFileSync(join(bin, "python"), ["-c", program, ...paths], { encoding: "utf8", maxBuffer: 2 ** 28 }) ||
      "null",
  );
}

/** Encodes one sound in several ways, each given as ffmpeg's arguments. Gives the files' paths by name. */
export function encode(recipes, sound = wav(sweep(2, 16000), { rate: 16000 })) {
  const folder = scratchFolder();
  const paths = Object.fromEntries(Object.keys(recipes).map((name) => [name, join(folder, name)]));
  const outputs = Object.entries(recipes).flatMap(([name, args]) => [...args, paths[name]]);
  ffmpeg(["-i", scratchFile("in.wav", sound), ...outputs]);
  return paths;
}

export const metadata = (tags) =>
  Object.entries(tags).flatMap(([name, text]) => ["-metadata", `${name}=${text}`]);
