// Builds a model's graph and writes it in one format. Both happen on a worker, since a large model takes seconds.
import { QueryEngine } from "../../recs/inference/engine.js";
import { runTask } from "../../compute/tasks.js";
import { InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/text.js";
import type { ClassifierState } from "../../genre/state.js";
import { getFallbackScores, playedCount, scoredCount } from "../../recs/state.js";
import { describeClassifier } from "../describe-classifier.js";
import { describeRecommender } from "../describe-recommender.js";
import type { ExportTarget } from "../target.js";
import { describeLimit, type GraphFormat, type GraphFormatName, graphFormats } from "./formats.js";
import { genreGraph } from "./genre.js";
import type { Graph } from "./graph.js";
import { buildRecsGraph, type RecsGraphInput } from "./recs/graph.js";
import { checkRecommender, prepareBlend } from "./recs/members.js";

interface Destination {
  to: GraphFormatName;
  folder: string;
  metadata?: object;
}

/** `remedy` says how to get a smaller model. */
async function writeGraph(graph: Graph, destination: Destination, remedy: string): Promise<void> {
  const format: GraphFormat = graphFormats[destination.to];
  graph.prune();
  if (graph.weightBytes > format.maxBytes) {
    throw new InputError(
      `This model's weights would take ${formatBytes(graph.weightBytes)} in ${format.name}, ` +
        `and ${describeLimit(format)}. ${remedy}`,
    );
  }
  await format.write(graph, destination.folder, destination.metadata ?? {});
}

export async function writeGenreGraph(input: Destination & { state: ClassifierState }): Promise<void> {
  await writeGraph(genreGraph(input.state), input, "Train it with fewer `trees` or a larger `minLeaf`.");
}

export async function writeRecsGraph(input: Destination & RecsGraphInput): Promise<void> {
  const remedy = input.users
    ? "Leave out `users`, or train a smaller model."
    : "Train als with fewer `factors`, or item-knn with fewer `neighbours`.";
  await writeGraph(buildRecsGraph(input), input, remedy);
}

/** Exporters that write the graph alone. Each format adds its own README, and whatever else comes with it. */
export function graphExporters(to: GraphFormatName): Required<ExportTarget> {
  return {
    genre: {
      async write(state, folder, _options, control) {
        const metadata = describeClassifier(state);
        const input = { state, to, folder, metadata };
        await runTask({ module: import.meta.url, run: writeGenreGraph }, input, control);
        return metadata;
      },
    },
    recs: {
      check: checkRecommender,
      async write(state, folder, options, control) {
        const { explicit, values, unplayed } = state;
        const popularity = getFallbackScores(state);
        const engine = new QueryEngine(state);
        const { available } = engine.catalogue;
        const unplayedCount = scoredCount(state) - playedCount(state);
        const content = {
          played: engine.content?.played,
          unplayed: unplayedCount > 0 ? engine.content?.unplayed : undefined,
        };
        const blend = await prepareBlend(state, graphFormats[to], control);
        const input = {
          blend,
          explicit,
          values,
          popularity,
          unplayed,
          available,
          content,
          unplayedCount,
          ...options,
          to,
          folder,
        };
        await runTask({ module: import.meta.url, run: writeRecsGraph }, input, control);
        return describeRecommender(state, options);
      },
    },
  };
}
