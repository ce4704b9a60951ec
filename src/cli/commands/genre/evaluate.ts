import { joinOptions, labelOptions } from "../../../genre/data/sources.js";
import { evaluationOptions } from "../../../genre/evaluate/score.js";
import { evaluateClassifier } from "../../../workflows/evaluate.js";
import { outputOptions } from "../../../workflows/report/index.js";
import { appendOutputPaths } from "../../../workflows/text/table.js";
import type { CommandDefinition } from "../../command.js";
import { formatGenreEvaluation } from "../../../workflows/text/genre/scores.js";
import {
  audioFlags,
  FEATURES,
  LABELLED_SAMPLE,
  MODEL,
  MORE_AUDIO,
  readingFlags,
  toSource,
} from "./shared.js";

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL, "<features>": FEATURES, ...MORE_AUDIO },
  options: {
    Options: labelOptions
      .extend(joinOptions.shape)
      .extend(evaluationOptions.shape)
      .extend(outputOptions.shape),
    ...readingFlags,
    ...audioFlags,
  },
  common: ["labels", "explain", "report", "tables", "idColumn", "labelColumn"],
  examples: [`earmark genre evaluate models/genre ${LABELLED_SAMPLE} --explain`],
  async run([folder, ...paths], options) {
    const result = await evaluateClassifier(folder, toSource(paths), options);
    return { json: result, text: () => appendOutputPaths(formatGenreEvaluation(result), result) };
  },
};
