import { z } from "zod";
import { historyReadOptions } from "../../../io/readers/history.js";
import { itemOptions } from "../../../recs/data/sources.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import {
  parseFlags,
  readQueryFlags,
  historyOption,
  idOption,
  MODEL,
  sparkImportFlags,
  openModel,
  requireOneOf,
  SAMPLE_PLAYS,
  SAMPLE_USER,
} from "./shared.js";

const queryOptions = z.object({ user: idOption("the user to describe"), history: historyOption });

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL },
  options: {
    "For whom": queryOptions,
    Names: itemOptions,
    "Reading a history": historyReadOptions,
    ...sparkImportFlags,
  },
  common: ["user", "history", "items"],
  hasRows: true,
  examples: [
    `earmark recs train ${SAMPLE_PLAYS} --features data/sample/audio/features/msd-generated.csv --tracks data/sample --genres-from models/genre --holdout 0 --out models/hybrid`,
    `earmark recs genres models/hybrid --user ${SAMPLE_USER}`,
  ],
  async run([folder], options) {
    const { user, history } = parseFlags(queryOptions, options);
    if (history === undefined) requireOneOf(["user", "history"], options);
    const model = await openModel(folder, options);
    return toRows(
      ["genre", "share", "songs", "predicted"],
      model.genreProfile(await readQueryFlags(model, user, options)),
    );
  },
};
