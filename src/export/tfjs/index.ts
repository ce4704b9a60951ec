import { runTask } from "../../compute/tasks.js";
import type { ClassifierState } from "../../genre/state.js";
import { describeClassifier } from "../describe-classifier.js";
import type { ExportTarget } from "../target.js";
import { writeGraph, writePage } from "./files.js";
import { genreGraph } from "./genre.js";

export async function writeGenreGraph({
  state,
  folder,
}: {
  state: ClassifierState;
  folder: string;
}): Promise<void> {
  await writeGraph(genreGraph(state), folder, "Train it with fewer --trees or a larger --min-leaf.");
}

export const tfjs: ExportTarget = {
  genre: {
    async write(state, folder, _options, control) {
      await runTask({ module: import.meta.url, run: writeGenreGraph }, { state, folder }, control);
      await writePage("genre", folder);
      return describeClassifier(state);
    },
  },
};
