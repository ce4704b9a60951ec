import { itemOptions } from "../../../recs/data/sources.js";
import { lengthOptions } from "../../../recs/serving/types.js";
import type { CommandDefinition } from "../../command.js";
import { rowsOf } from "../../print/output.js";
import { flagsIn, MODEL, openingFlags, openModel } from "./shared.js";

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL, "<words...>": "words of a title or an artist's name, or their beginnings" },
  options: { List: lengthOptions, Names: itemOptions, ...openingFlags },
  hasRows: true,
  examples: ["earmark recs find models/recs paper meadow"],
  async run([folder, ...words], options) {
    const length = flagsIn(lengthOptions, options);
    const model = await openModel(folder, options);
    return rowsOf(["item", "listeners", ...model.songFields], model.findSongs(words.join(" "), length));
  },
};
