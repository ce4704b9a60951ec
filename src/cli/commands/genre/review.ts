import { joinOptions, labelOptions } from "../../../genre/data/sources.js";
import { reviewLabels, reviewOptions } from "../../../workflows/review.js";
import { formatReview } from "../../../workflows/text/genre/tracks.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import { audioFlags, FEATURES, LABELLED_SAMPLE, MORE_AUDIO, readingFlags, toSource } from "./shared.js";

export const command: CommandDefinition = {
  arguments: { "<features>": FEATURES, ...MORE_AUDIO },
  options: {
    Options: labelOptions.extend(reviewOptions.shape).extend(joinOptions.shape),
    ...readingFlags,
    ...audioFlags,
  },
  common: ["labels", "k", "genreMap", "exclude", "groupBy", "extractor"],
  hasRows: true,
  examples: [`earmark genre review ${LABELLED_SAMPLE} --model logistic -k 5`],
  async run(paths, options) {
    const rows = await reviewLabels(toSource(paths), options);
    return {
      json: rows,
      text: () => formatReview(rows, options.k === undefined ? undefined : rows.length),
      csv: toRows(["id", "rank", "label", "suggested", "probability"], rows),
    };
  },
};
