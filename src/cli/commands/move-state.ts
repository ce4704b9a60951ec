import { pluralize } from "../../core/text.js";
import { databaseOptions } from "../../server/options.js";
import type { CommandDefinition } from "../command.js";

export const command: CommandDefinition = {
  arguments: { "<state>": "the state folder of a server that is stopped" },
  options: { State: databaseOptions },
  examples: ["earmark move-state models/recs.state --database postgres://earmark@localhost/music"],
  async run([folder], options) {
    const { moveState } = await import("../../server/publish.js");
    const summary = await moveState(folder, options);
    const { database, plays, songChanges, deletions } = summary;
    const text =
      `Copied the model, ${pluralize(plays, "play")}, ${pluralize(songChanges, "song change")} and ` +
      `${pluralize(deletions, "deletion")} to ${database}.\n` +
      "Remove the folder once the servers run on the database, since deletions will not reach it.";
    return { json: summary, text: () => text };
  },
};
