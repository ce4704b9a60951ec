// The kinds of genre model. Tuning, saving, the command line and the conformance tests all start from here.
import { OptionError } from "../../core/options.js";
import { listOf, quote } from "../../core/text.js";
import type { Engine } from "../state.js";
import type { GenreModelKind } from "./kind.js";
import { logistic } from "./logistic/index.js";

/** `auto` tries the local kinds in this order. */
export const genreModels: Record<Engine, GenreModelKind[]> = {
  local: [logistic],
  mljs: [],
};

export function genreKind(model: string, engine: Engine = "local"): GenreModelKind {
  const kinds = genreModels[engine];
  const kind = kinds.find(({ name }) => name === model);
  if (kind) return kind;
  const names = listOf(
    kinds.map(({ name }) => name),
    "or",
  );
  throw new OptionError("model", `must be ${names} on the ${engine} engine, but is ${quote(model)}.`);
}
