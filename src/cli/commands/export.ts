import { exportModel, type ExportOptions, exportOptions } from "../../workflows/export.js";
import type { CommandDefinition } from "../command.js";
import { formatExport } from "../../workflows/text/export.js";
import { sparkImportFlags } from "./recs/shared.js";

export const command: CommandDefinition = {
  arguments: { "<model>": "a folder that a train command, or Spark's ALSModel, saved" },
  options: { Export: exportOptions, ...sparkImportFlags },
  common: ["to", "out", "users"],
  examples: [
    "earmark export models/genre --to tfjs --out web/genre",
    "earmark export models/recs --to onnx --out app/recs",
  ],
  async run([model], options) {
    const result = await exportModel(model, options as typeof options & ExportOptions);
    return { json: result, text: () => formatExport(result) };
  },
};
