import { join } from "node:path";
import { genreModels } from "../../genre/models/table.js";
import { recsModels } from "../../recs/all-models.js";
import { clusterOptions } from "../../spark/options.js";
import { runStudy } from "../../workflows/study/index.js";
import { commonOptions, genreOptions, recsOptions } from "../../workflows/study/options.js";
import type { CommandDefinition } from "../command.js";
import { formatStudy } from "../../workflows/text/study.js";
import { appendReportPath } from "../../workflows/text/table.js";

const DEFAULT_OUT = "models/study";

export const command: CommandDefinition = {
  arguments: { "[dir]": "a Million Song Dataset folder (default: a small generated sample)" },
  options: {
    Study: commonOptions.extend({
      out: commonOptions.shape.out.default(DEFAULT_OUT),
      report: commonOptions.shape.report.describe("the HTML report (default: report.html in --out)"),
    }),
    Genre: genreOptions,
    Recommender: recsOptions,
    Spark: clusterOptions,
  },
  common: [
    "out",
    "report",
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
  async run([folder], options) {
    const out = typeof options.out === "string" ? options.out : DEFAULT_OUT;
    const study = await runStudy(folder, { out, report: join(out, "report.html"), ...options });
    return { json: study, text: () => appendReportPath(formatStudy(study), study) };
  },
};
