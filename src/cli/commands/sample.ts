import { sampleOptions, writeSample } from "../../datasets/sample/index.js";
import type { CommandDefinition } from "../command.js";
import { formatSample } from "../../workflows/text/datasets.js";

export const command: CommandDefinition = {
  arguments: { "<dir>": "a new or empty folder, or an earlier sample to replace" },
  options: { Sample: sampleOptions },
  examples: ["earmark sample data/sample", "earmark sample data/wide --width 168 --only features"],
  async run([folder], options) {
    const sample = await writeSample(folder, options);
    return { json: sample, text: () => formatSample(sample) };
  },
};
