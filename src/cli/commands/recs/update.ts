import { z } from "zod";
import { UsageError } from "../../../core/errors.js";
import { splitOptions } from "../../../core/options.js";
import { formatCount, formatList, formatSeconds, pluralize } from "../../../core/text.js";
import { playsReadOptions } from "../../../io/readers/plays.js";
import { itemOptions } from "../../../recs/data/sources.js";
import { updateRecommender } from "../../../recs/recommender.js";
import { changeOptions, updateOptions, type UpdateSummary } from "../../../recs/update.js";
import { importOptions } from "../../../spark/options.js";
import { requireModelDestination } from "../../../store/model-folder.js";
import { loadRecommender } from "../../../workflows/load-model.js";
import type { CommandDefinition } from "../../command.js";
import { escapeControls } from "../../../workflows/text/escape.js";
import {
  MODEL,
  parseFlags,
  pickControl,
  SAMPLE_PLAYS,
  SAMPLE_SONG,
  SAMPLE_USER,
  sparkImportFlags,
} from "./shared.js";

const outputOptions = z.object({
  out: z.string().min(1).optional().meta({ value: "DIR" }).describe("where to save it (default: in place)"),
});

const formatSize = ({ users, items }: UpdateSummary["added"]): string =>
  `${pluralize(users, "user")} and ${pluralize(items, "song")}`;

function formatUpdate(
  { name, data, added, removed, catalogue, total, method, seconds }: UpdateSummary,
  folder: string,
): string {
  const skipped = Object.entries(data?.skipped ?? {}).map(
    ([reason, count]) => `${formatCount(count)} (${reason})`,
  );
  const changes = Object.entries(catalogue).flatMap(([change, count]) =>
    count > 0 ? [`${pluralize(count, "song")} ${change}`] : [],
  );
  return [
    removed.users > 0 && `Removed ${formatSize(removed)} that nobody else had played.`,
    data &&
      `Took in ${pluralize(data.rows, "row")} of ${escapeControls(data.source)}. New: ${formatSize(added)}.`,
    skipped.length > 0 && `Left out: ${skipped.join(", ")}.`,
    changes.length > 0 && `In the catalogue: ${formatList(changes)}.`,
    (data ?? removed.users > 0) &&
      `${method === "refit" ? "Refitted" : "Updated"} ${name} in ${formatSeconds(seconds)}. It now has ${formatSize(total)}.`,
    `Saved to ${escapeControls(folder)}`,
  ]
    .filter(Boolean)
    .join("\n");
}

export const command: CommandDefinition = {
  arguments: {
    "<model>": MODEL,
    "[plays]": "only the plays that are new since it was trained or last updated; - for standard input",
  },
  options: {
    Update: changeOptions.extend(outputOptions.shape),
    Names: itemOptions,
    Reading: playsReadOptions,
    ...sparkImportFlags,
  },
  common: [
    "out",
    "items",
    "removeItems",
    "restoreItems",
    "removeUsers",
    "userColumn",
    "itemColumn",
    "valueColumn",
  ],
  examples: [
    `earmark recs update models/recs ${SAMPLE_PLAYS} --out models/updated`,
    `earmark recs update models/updated --remove-users ${SAMPLE_USER}`,
    `earmark recs update models/updated --remove-items ${SAMPLE_SONG}`,
  ],
  async run([source, plays], options) {
    const { items, removeUsers, removeItems, restoreItems } = options;
    if ((plays ?? items ?? removeUsers ?? removeItems ?? restoreItems) === undefined) {
      throw new UsageError(
        "Pass a table of new plays, --items, --remove-items, --restore-items or --remove-users.",
      );
    }
    const { out: folder = source } = parseFlags(outputOptions, options);
    const control = pickControl(options);
    const before = await loadRecommender(source, { ...parseFlags(importOptions, options), ...control });
    await requireModelDestination(folder);
    const [given] = splitOptions(updateOptions, options);
    const { model, summary } = await updateRecommender(before, plays ?? [], { ...given, ...control });
    control.signal?.throwIfAborted();
    await model.save(folder);
    return { json: { ...summary, folder }, text: () => formatUpdate(summary, folder) };
  },
};
