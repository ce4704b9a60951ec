import { itemOptions } from "../../../recs/data/sources.js";
import { lengthOptions } from "../../../recs/inference/options.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import { parseFlags, MODEL, sparkImportFlags, openModel } from "./shared.js";

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL, "<words...>": "words of a title or an artist's name, or their beginnings" },
  options: { List: lengthOptions, Names: itemOptions, ...sparkImportFlags },
  hasRows: true,
  examples: ["earmark recs find models/recs paper meadow"],
  async run([folder, ...words], options) {
    const length = parseFlags(lengthOptions, options);
    const model = await openModel(folder, options);
    return toRows(["item", "listeners", ...model.songFields], model.findSongs(words.join(" "), length));
  },
};
