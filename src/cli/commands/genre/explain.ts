import { loadClassifier } from "../../../genre/classifier.js";
import { joinOptions } from "../../../genre/data/sources.js";
import { extractionOptions } from "../../../audio/options.js";
import { explainOptions } from "../../../genre/queries.js";
import { formatTrackExplanation } from "../../../workflows/text/genre/tracks.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import { FEATURES, MODEL, readingFlags, SAMPLE, SAMPLE_TRACK } from "./shared.js";

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL, "<features>": FEATURES },
  options: { Options: explainOptions.extend(joinOptions.shape), ...readingFlags, Audio: extractionOptions },
  common: ["id", "genre", "idColumn", "join"],
  hasRows: true,
  examples: [`earmark genre explain models/genre ${SAMPLE} --id ${SAMPLE_TRACK}`],
  async run([folder, features], options) {
    const explanation = await (await loadClassifier(folder)).explain(features, options);
    return {
      json: explanation,
      text: () => formatTrackExplanation(explanation),
      csv: toRows(["feature", "value", "contribution"], explanation.contributions),
    };
  },
};
