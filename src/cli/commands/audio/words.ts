import { listWords } from "../../../audio/playlists/vocabulary.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";

export const command: CommandDefinition = {
  arguments: {},
  options: {},
  hasRows: true,
  examples: ["earmark audio words"],
  run() {
    const words = listWords().map((word) => ({ ...word, synonyms: word.synonyms.join(", ") }));
    return Promise.resolve(toRows(["word", "kind", "synonyms"], words));
  },
};
