// The kinds of genre model. Tuning, saving, the command line and the conformance tests all start from here.
import type { z } from "zod";
import { OptionError } from "../../core/errors.js";
import { formatList, quote } from "../../core/text.js";
import type { Engine } from "../state.js";
import type { GenreModelKind } from "./kind.js";
import { logistic } from "./logistic/index.js";
import { mljsKinds } from "./mljs/index.js";
import { mlp } from "./mlp/index.js";
import { boosting, forest, tree } from "./trees/index.js";

/** `auto` tries them in this order, so the quickest comes first. */
const local = [logistic, tree, forest, boosting, mlp];

export const genreModels: Record<Engine, GenreModelKind[]> = { local, mljs: mljsKinds };

type AnyOptions = z.input<(typeof local)[number]["options"]>;
type KeysOf<Union> = Union extends unknown ? keyof Union : never;
type ValuesAt<Union, Key> = Union extends unknown ? (Key extends keyof Union ? Union[Key] : never) : never;

/** The options of every kind. One that none of the chosen models takes is refused. */
export type GenreModelOptions = { [Name in KeysOf<AnyOptions>]?: ValuesAt<AnyOptions, Name> };

export function findGenreModel(model: string, engine: Engine = "local"): GenreModelKind {
  const kinds = genreModels[engine];
  const kind = kinds.find(({ name }) => name === model);
  if (kind) return kind;
  const names = formatList(
    kinds.map(({ name }) => name),
    "or",
  );
  throw new OptionError("model", `must be ${names} on the ${engine} engine, but is ${quote(model)}.`);
}
