import { genreModels } from "../../genre/models/table.js";
import { recsModels } from "../../recs/models/table.js";
import { clusterOptions } from "../../spark/options.js";
import { runStudy } from "../../workflows/study/index.js";
import { commonOptions, genreOptions, recsOptions } from "../../workflows/study/options.js";
import type { CommandDefinition } from "../command.js";
import { studyText } from "../print/study.js";

const DEFAULT_OUT = "models/study";

export const command: CommandDefinition = {
  arguments: { "[dir]": "a Million Song Dataset folder (default: a small generated sample)" },
  options: {
    Study: commonOptions.extend({ out: commonOptions.shape.out.default(DEFAULT_OUT) }),
    Genre: genreOptions,
    Recommender: recsOptions,
    Spark: clusterOptions,
  },
  models: [...genreModels.local, ...recsModels],
  examples: ["earmark run", "earmark run data/sample --target Jazz --min-songs 20 --factors 32"],
  async run([folder], options) {
    const study = await runStudy(folder, { out: DEFAULT_OUT, ...options });
    return { json: study, text: () => studyText(study) };
  },
};
