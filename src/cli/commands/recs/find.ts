import { itemOptions } from "../../../recs/data/sources.js";
import { searchOptions } from "../../../lists/options.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import { parseFlags, MODEL, sparkImportFlags, openModel } from "./shared.js";

export const command: CommandDefinition = {
  arguments: {
    "<model>": MODEL,
    "[words...]": "an id, or words of a title, artist or album, or their beginnings",
  },
  options: { List: searchOptions, Names: itemOptions, ...sparkImportFlags },
  hasRows: true,
  examples: ["earmark recs find models/recs paper meadow"],
  async run([folder, ...words], options) {
    const settings = parseFlags(searchOptions, options);
    const model = await openModel(folder, options);
    const songs = model.findSongs(words.join(" "), settings).map((song) => {
      const values = Object.entries({ ...model.song(song.item), ...song });
      return Object.fromEntries(
        values.map(([name, value]) => [name, Array.isArray(value) ? value.join("|") : value]),
      );
    });
    const columns = new Set([
      "item",
      "listeners",
      ...model.songFields,
      ...model.columns.map(({ name }) => name),
    ]);
    return toRows([...columns], songs);
  },
};
