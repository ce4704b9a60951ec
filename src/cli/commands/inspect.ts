import { featuresReadOptions } from "../../io/readers/feature-roles.js";
import { playsReadOptions } from "../../io/readers/plays.js";
import { audioInspectOptions } from "../../workflows/inspect/audio.js";
import {
  featuresInspectOptions,
  inspect,
  kindOptions,
  playsInspectOptions,
  reportOptions,
} from "../../workflows/inspect/index.js";
import { modelInspectOptions } from "../../workflows/inspect/model.js";
import type { CommandDefinition } from "../command.js";
import { formatInspection } from "../../workflows/text/inspect/index.js";
import { sparkImportFlags } from "./recs/shared.js";
import { appendOutputPaths } from "../../workflows/text/table.js";

export const command: CommandDefinition = {
  arguments: { "<path>": "a table, audio, a folder, a zip or a model; - for standard input" },
  options: {
    Options: kindOptions.extend(reportOptions.shape),
    Features: featuresInspectOptions,
    Audio: audioInspectOptions,
    Plays: playsInspectOptions,
    Models: modelInspectOptions,
    Reading: playsReadOptions.extend(featuresReadOptions.shape),
    ...sparkImportFlags,
  },
  common: ["as", "labels", "items", "features", "timeZone", "report"],
  examples: [
    "earmark inspect data/sample",
    "earmark inspect data/sample/tasteprofile/triplets.tsv --items data/sample/unique_tracks.txt",
    "earmark inspect data/sample/audio/features/msd-generated.csv --labels data/sample/genre/msd-MAGD-genreAssignment.tsv",
  ],
  async run([path], options) {
    const inspection = await inspect(path, options);
    return { json: inspection, text: () => appendOutputPaths(formatInspection(inspection), inspection) };
  },
};
