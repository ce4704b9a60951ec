import { extractionOptions } from "../../../audio/options.js";
import { isAudioSource } from "../../../audio/sources.js";
import { type Classifier, loadClassifier } from "../../../genre/classifier.js";
import { joinOptions } from "../../../genre/data/sources.js";
import type { GenrePrediction } from "../../../genre/predict.js";
import { predictOptions } from "../../../genre/queries.js";
import type { Rows } from "../../../workflows/text/rows.js";
import { type Cell, formatTable } from "../../../workflows/text/table.js";
import type { CommandDefinition } from "../../command.js";
import { FEATURES, MODEL, MORE_AUDIO, readingFlags, SAMPLE, SAMPLE_TRACK, toSource } from "./shared.js";

/** Every genre has a column. Those of `trailing` come last, so that the others are always in the same places. */
function listColumns({ classes, multiLabel }: Classifier, trailing: string[] = []): string[] {
  const leading = ["id", "genre", ...(multiLabel ? ["genres"] : [])];
  const isTaken = (name: string): boolean => [...leading, ...trailing].includes(name);
  return [
    ...leading,
    ...classes.map((name) => (isTaken(name) ? `${name} (probability)` : name)),
    ...trailing,
  ];
}

const toCells = ({ classes }: Classifier, { id, genre, genres, probabilities }: GenrePrediction): Cell[] => [
  id,
  genre,
  ...(genres ? [genres.join("|")] : []),
  ...classes.map((name) => probabilities[name]),
];

/** Files also show their present tag. A reader gets it beside the guess, without a column for every genre. */
function listFiles(model: Classifier, files: GenrePrediction[]): Rows {
  const rows = files.map((file) => [...toCells(model, file), file.tag, file.probabilities[file.genre]]);
  const brief = files.map(({ id, tag, genre, genres, probabilities }) => [
    id,
    tag,
    genres?.length ? genres.join("|") : genre,
    probabilities[genre].toFixed(2),
  ]);
  return {
    columns: listColumns(model, ["tag", "probability"]),
    batches: [rows],
    text: () => formatTable(["id", "tag", "genre", "probability"], brief),
  };
}

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL, "<features>": FEATURES, ...MORE_AUDIO },
  options: { Options: predictOptions.extend(joinOptions.shape), ...readingFlags, Audio: extractionOptions },
  common: ["id", "untagged", "idColumn", "join"],
  hasRows: true,
  examples: [
    `earmark genre predict models/genre ${SAMPLE} --format csv`,
    `earmark genre predict models/genre ${SAMPLE} --id ${SAMPLE_TRACK}`,
  ],
  async run([folder, ...paths], options) {
    const model = await loadClassifier(folder);
    const source = toSource(paths);
    if (await isAudioSource(source)) return listFiles(model, await model.predict(source, options));
    const predictions = model.predictInBatches(source, options)[Symbol.asyncIterator]();
    // Reading takes long, and progress is shown only until printing starts.
    const first = await predictions.next();
    async function* batches(): AsyncGenerator<Cell[][]> {
      for (let next = first; !next.done; next = await predictions.next()) {
        yield next.value.map((prediction) => toCells(model, prediction));
      }
    }
    return { columns: listColumns(model), batches: batches() };
  },
};
