import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { parseOptions, splitOptions } from "../../core/options.js";
import type { Stored } from "../../store/stored.js";
import type { DataChange, Feedback, RecsModelKind } from "./kind.js";

/** The model's own update, or else a fresh fit with the `options` that it was trained with. */
export async function updateModel(
  kind: RecsModelKind,
  state: Stored,
  feedback: Feedback,
  { options: saved, ...change }: DataChange & { options: object | undefined },
  control: Control,
): Promise<{ state: Stored; isRefit: boolean }> {
  if (kind.update) return { state: await kind.update(state, feedback, change, control), isRefit: false };
  if (!saved) {
    throw new InputError(
      `This auto model was saved without the options of its ${kind.name} part, which an update needs. ` +
        "Train it once more; models saved from now on can be updated.",
    );
  }
  const options = parseOptions(kind.options, splitOptions(kind.options, saved)[0]);
  return { state: (await kind.fit(feedback, options, change.seed, control)).state, isRefit: true };
}
