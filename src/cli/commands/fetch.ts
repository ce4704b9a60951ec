import { fetchDataset, fetchOptions } from "../../datasets/fetch/index.js";
import { type DatasetName, datasetNames } from "../../datasets/fetch/public-sets.js";
import type { CommandDefinition } from "../command.js";
import { formatFetched } from "../../workflows/text/datasets.js";

export const command: CommandDefinition = {
  arguments: { "<name>": `one of: ${datasetNames.join(", ")}` },
  options: { Download: fetchOptions },
  examples: ["earmark fetch msd", "earmark fetch movielens --out data/films", "earmark fetch musicnn"],
  async run([name], options) {
    const fetched = await fetchDataset(name as DatasetName, options);
    return { json: fetched, text: () => formatFetched(fetched) };
  },
};
