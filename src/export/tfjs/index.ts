import { runTask } from "../../compute/tasks.js";
import type { ClassifierState } from "../../genre/state.js";
import { describeClassifier } from "../describe-classifier.js";
import { describeRecommender } from "../describe-recommender.js";
import type { ExportTarget } from "../target.js";
import { writeExtractor } from "./extractor.js";
import { writeGraph, writePage } from "./files.js";
import { genreGraph } from "./genre.js";
import { buildRecsGraph, type RecsGraphInput } from "./recs/graph.js";
import { checkRecommender, prepareBlend } from "./recs/members.js";

export async function writeGenreGraph({
  state,
  folder,
}: {
  state: ClassifierState;
  folder: string;
}): Promise<void> {
  await writeGraph(genreGraph(state), folder, "Train it with fewer `trees` or a larger `minLeaf`.");
}

export async function writeRecsGraph({
  folder,
  ...input
}: RecsGraphInput & { folder: string }): Promise<void> {
  const remedy = "Train als with fewer `factors`, or item-knn with fewer `neighbours`.";
  await writeGraph(
    buildRecsGraph(input),
    folder,
    input.users ? "Leave out `users`, or train a smaller model." : remedy,
  );
}

export const tfjs: ExportTarget = {
  genre: {
    async write(state, folder, _options, control) {
      await runTask({ module: import.meta.url, run: writeGenreGraph }, { state, folder }, control);
      await writePage("genre", folder);
      const hasExtractor = await writeExtractor(state, folder, control);
      return { ...describeClassifier(state), ...(hasExtractor && { hasExtractor }) };
    },
  },
  recs: {
    check: checkRecommender,
    async write(state, folder, options, control) {
      const { explicit, values, popularity, unplayed } = state;
      const input = {
        blend: await prepareBlend(state, control),
        explicit,
        values,
        popularity,
        unplayed,
        ...options,
        folder,
      };
      await runTask({ module: import.meta.url, run: writeRecsGraph }, input, control);
      await writePage("recs", folder);
      return describeRecommender(state, options);
    },
  },
};
