// Puts the standard extractor beside an exported classifier. These are the compiled modules that Node runs, so
// the two cannot drift apart.
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join, posix } from "node:path";
import { extractors } from "../../audio/features/table.js";
import type { Control } from "../../core/control.js";
import { usedColumns } from "../../genre/predict.js";
import type { ClassifierState } from "../../genre/state.js";
import { copyAssets } from "../folder.js";

const COMPILED = new URL("../../../dist/", import.meta.url);
const ENTRY = "audio/features/standard/browser.js";
const IMPORT = /^(?:import|export)\b[^"\n]*\bfrom "([^"]+)";$/gm;

function needsOnlyStandard(state: ClassifierState): boolean {
  const { name, version, columns } = extractors.standard;
  const isSameVersion = state.extractors?.some((used) => used.name === name && used.version === version);
  return isSameVersion === true && usedColumns(state).every((at) => columns.includes(state.features[at]));
}

async function copyModules(folder: string): Promise<void> {
  const paths = new Set([ENTRY]);
  for (const path of paths) {
    const code = await readFile(new URL(path, COMPILED), "utf8");
    for (const [, target] of code.matchAll(IMPORT)) paths.add(posix.join(posix.dirname(path), target));
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), code);
  }
}

/** Writes `extractor/` if it can compute all that the model reads, and says whether it did. */
export async function writeExtractor(
  state: ClassifierState,
  folder: string,
  control: Control,
): Promise<boolean> {
  if (!needsOnlyStandard(state)) {
    if (state.extractors) {
      control.onNotice?.(
        "The exported model takes features, not audio files: only a model trained on the standard extractor " +
          "alone comes with its extractor.",
      );
    }
    return false;
  }
  await copyAssets("tfjs-extractor", join(folder, "extractor"));
  await copyModules(join(folder, "extractor"));
  return true;
}
