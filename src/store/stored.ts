import type { NumberArray } from "../core/memory.js";

/** What a model folder can hold, and a worker can be sent: JSON with typed arrays anywhere in it. */
export type Stored =
  | null
  | undefined
  | boolean
  | number
  | string
  | NumberArray
  | readonly Stored[]
  | { readonly [key: string]: Stored };

/** What a model folder holds. */
export interface ModelContents<State = Stored> {
  /** The module that can open it. */
  kind: "genre" | "recs";
  /** What a person reading the manifest wants first: the model's name, options, data fingerprint and metrics. */
  about: object;
  /** All that prediction needs. */
  state: State;
}
