import { join } from "node:path";
import { z } from "zod";
import { genreModels } from "../../genre/models/table.js";
import { recsModels } from "../../recs/all-models.js";
import { clusterOptions } from "../../spark/options.js";
import { runStudy } from "../../workflows/study/index.js";
import { commonOptions, genreOptions, recsOptions } from "../../workflows/study/options.js";
import type { CommandDefinition } from "../command.js";
import { formatStudy, formatStudySummary } from "../../workflows/text/study.js";

const DEFAULT_OUT = "models/study";

export const command: CommandDefinition = {
  arguments: { "[dir]": "a Million Song Dataset folder (default: a small generated sample)" },
  options: {
    Study: commonOptions.extend({
      out: commonOptions.shape.out.default(DEFAULT_OUT),
      report: commonOptions.shape.report.describe("the HTML report (default: report.html in --out)"),
      verbose: z.boolean().default(false).describe("print every table, in place of the summary"),
    }),
    Genre: genreOptions,
    Recommender: recsOptions,
    Spark: clusterOptions,
  },
  common: [
    "out",
    "report",
    "tables",
    "verbose",
    "only",
    "target",
    "genreModel",
    "recsModel",
    "featureSet",
    "labelSet",
    "minSongs",
    "minListeners",
    "engine",
  ],
  models: [...genreModels.local, ...recsModels],
  examples: ["earmark run", "earmark run data/sample --target Jazz --min-songs 20 --factors 32"],
  async run([folder], { verbose, ...options }) {
    const out = typeof options.out === "string" ? options.out : DEFAULT_OUT;
    const study = await runStudy(folder, { out, report: join(out, "report.html"), ...options });
    // The explanations are among the tables that the summary leaves out.
    const format = verbose || options.explain ? formatStudy : formatStudySummary;
    return { json: study, text: () => format(study) };
  },
};
