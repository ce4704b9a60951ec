import { z } from "zod";
import { playedCount, scoredCount } from "../recs/state.js";
import { InputError, OptionError, UsageError } from "../core/errors.js";
import { parseOptions, splitControl, splitOptions } from "../core/options.js";
import { type ExportedFile, exportFolder, writeListedFolder } from "../export/folder.js";
import { contentOptions, type Exporter } from "../export/target.js";
import { exportTargets, type TargetName } from "../export/targets.js";
import { type Classifier, getClassifierState } from "../genre/classifier.js";
import { getEngine } from "../recs/recommender.js";
import type { Recommender } from "../recs/inference/types.js";
import { keepFirstSongs } from "../recs/unplayed/songs.js";
import { importOptions } from "../spark/options.js";
import { loadModel, type LoadOptions } from "./load-model.js";

export const exportOptions = z.object({
  to: z.enum(Object.keys(exportTargets) as TargetName[]).describe("the program that will load the model"),
  out: z
    .string()
    .min(1)
    .meta({ value: "DIR" })
    .describe("a new or empty folder, or an earlier export to replace"),
  ...contentOptions.shape,
});

/** The options of {@link exportModel}. */
export type ExportOptions = z.input<typeof exportOptions> & LoadOptions;

/** The JSON of `earmark export`. */
export interface ExportResult {
  kind: "genre" | "recs";
  /** The model's name, such as "forest". */
  name: string;
  to: TargetName;
  folder: string;
  files: ExportedFile[];
}

const moduleNames = { genre: "a genre classifier", recs: "a recommender" };

/**
 * Writes a model, or the one saved in a folder, in a form that another program loads with no Earmark code.
 * The export appears whole or not at all, and holds no listener's history.
 *
 * @throws {@link InputError} if the target has no form for the model, or `out` holds other files.
 * @throws {@link UsageError} if an option is missing, unknown or out of range.
 * @example
 * await exportModel("models/genre", { to: "tfjs", out: "web/genre" });
 */
export async function exportModel(
  source: Classifier | Recommender | string,
  options: ExportOptions,
): Promise<ExportResult> {
  const [control, rest] = splitControl(options ?? {});
  const [opening, given] = typeof source === "string" ? splitOptions(importOptions, rest) : [{}, rest];
  const { to, out, ...content } = parseOptions(exportOptions, given);
  const model = typeof source === "string" ? await loadModel(source, { ...opening, ...control }) : source;
  const target = await exportTargets[to]();

  async function write<State>(exporter: Exporter<State> | undefined, state: State): Promise<ExportResult> {
    const { kind, name } = model;
    if (!exporter)
      throw new InputError(`${to} has no form for ${moduleNames[kind]}. Export it with \`to: "tfjs"\`.`);
    exporter.check?.(state, content);
    const files = await writeListedFolder(out, exportFolder, async (draft) => {
      const about = await exporter.write(state, draft, content, control);
      control.signal?.throwIfAborted();
      return { kind, ...about };
    });
    return { kind, name, to, folder: out, files };
  }

  if (model?.kind === "recs") {
    const { state } = getEngine(model);
    return write(target.recs, keepFirstSongs(state, (content.playedOnly ? playedCount : scoredCount)(state)));
  }
  if (model?.kind !== "genre")
    throw new UsageError("That is not a model. Pass a trained or loaded one, or its folder.");
  for (const option of ["users", "playedOnly"] as const)
    if (content[option])
      throw new OptionError(option, "applies to recommenders, and this is a genre classifier. Leave it out.");
  return write(target.genre, getClassifierState(model));
}
