import { extractionOptions } from "../../../audio/options.js";
import { loadClassifier } from "../../../genre/classifier.js";
import { joinOptions } from "../../../genre/data/sources.js";
import type { CommandDefinition } from "../../command.js";
import type { Cell } from "../../../workflows/text/table.js";
import { FEATURES, MODEL, MORE_AUDIO, readingFlags, SAMPLE, toSource } from "./shared.js";

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL, "<features>": FEATURES, ...MORE_AUDIO },
  options: { Options: joinOptions, ...readingFlags, Audio: extractionOptions },
  common: ["idColumn", "join"],
  hasRows: true,
  examples: [`earmark genre predict models/genre ${SAMPLE} --format csv`],
  async run([folder, ...paths], options) {
    const model = await loadClassifier(folder);
    const predictions = model.predictInBatches(toSource(paths), options)[Symbol.asyncIterator]();
    // Reading audio takes long, and progress is shown only until printing starts.
    const first = await predictions.next();
    async function* batches(): AsyncGenerator<Cell[][]> {
      for (let next = first; !next.done; next = await predictions.next()) {
        yield next.value.map(({ id, genre, genres, probabilities }) => [
          id,
          genre,
          ...(genres ? [genres.join("|")] : []),
          ...model.classes.map((name) => probabilities[name]),
        ]);
      }
    }
    const leading = ["id", "genre", ...(model.multiLabel ? ["genres"] : [])];
    const headings = model.classes.map((name) => (leading.includes(name) ? `${name} (probability)` : name));
    return { columns: [...leading, ...headings], batches: batches() };
  },
};
