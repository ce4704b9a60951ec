import { loadClassifier } from "../../../genre/classifier.js";
import { joinOptions, labelOptions } from "../../../genre/data/sources.js";
import { evaluationOptions } from "../../../genre/evaluate/score.js";
import type { CommandDefinition } from "../../command.js";
import { formatGenreEvaluation } from "../../print/genre/scores.js";
import { FEATURES, LABELLED_SAMPLE, MODEL, readingFlags } from "./shared.js";

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL, "<features>": FEATURES },
  options: {
    Options: labelOptions.extend(joinOptions.shape).extend(evaluationOptions.shape),
    ...readingFlags,
  },
  common: ["labels", "explain", "idColumn", "labelColumn"],
  examples: [`earmark genre evaluate models/genre ${LABELLED_SAMPLE} --explain`],
  async run([folder, features], options) {
    const result = await (await loadClassifier(folder)).evaluate(features, options);
    return { json: result, text: () => formatGenreEvaluation(result) };
  },
};
