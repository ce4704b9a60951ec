import { pluralize } from "../../core/text.js";
import { databaseOptions } from "../../server/options.js";
import type { CommandDefinition } from "../command.js";
import { sparkImportFlags } from "./recs/shared.js";

export const command: CommandDefinition = {
  arguments: { "<model>": "the folder of a recommender" },
  options: { State: databaseOptions, ...sparkImportFlags },
  examples: ["earmark publish models/recs --database postgres://earmark@localhost/music"],
  async run([folder], options) {
    const { publishModel } = await import("../../server/publish.js");
    const summary = await publishModel(folder, options);
    const { version, database, plays } = summary;
    const text = `Published version ${version} in ${database}, with ${pluralize(plays, "logged play")} folded in.`;
    return { json: summary, text: () => text };
  },
};
