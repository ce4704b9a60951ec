import { z } from "zod";
import type { Control } from "../core/control.js";
import type { ClassifierState } from "../genre/state.js";
import type { RecommenderState } from "../recs/state.js";

export const contentOptions = z.object({
  users: z.boolean().default(false).describe("also export the user ids and factors of an ALS model"),
  playedOnly: z.boolean().default(false).describe("leave out the songs that nobody has played"),
});

export type ContentOptions = z.output<typeof contentOptions>;

/** How one module's models are written in one format. */
export interface Exporter<State> {
  /** Throws if this model cannot be exported. Nothing has been written yet. */
  check?(state: State, options: ContentOptions): void;
  /** Fills an empty folder, and gives the entries for its `earmark.json`. */
  write(state: State, folder: string, options: ContentOptions, control: Control): Promise<object>;
}

/** A format that another program reads. It has an exporter for each module that it can hold. */
export interface ExportTarget {
  genre?: Exporter<ClassifierState>;
  recs?: Exporter<RecommenderState>;
}
