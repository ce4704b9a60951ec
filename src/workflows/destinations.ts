import { join } from "node:path";
import { z } from "zod";
import { requireModelDestination } from "../store/model-folder.js";

export const outOption = z
  .string()
  .min(1)
  .optional()
  .meta({ value: "DIR" })
  .describe("the model folder; with several models, the folder that holds one each");

/** The folder for each named model under `out`, checked before any training starts. */
export async function resolveModelFolders(out: string, names: readonly string[]): Promise<string[]> {
  const folders = names.length === 1 ? [out] : names.map((name) => join(out, name));
  for (const folder of folders) await requireModelDestination(folder);
  return folders;
}
