import type { KernelPath } from "../../compute/kernels.js";
import type { GenreResult } from "../../genre/train.js";
import type { Skipped } from "../../io/tables.js";
import type { PlaysProfile } from "../../recs/data/summary.js";
import type { RecsResult } from "../../recs/train.js";
import type { FeaturesProfile } from "../inspect/features.js";
import type { InventoryEntry } from "../inspect/inventory.js";

/** The fate of one file's rows: `rows` is `kept` plus all that was `removed`. */
export interface Cleaning {
  table: "features" | "labels" | "triplets";
  rows: number;
  removed: Skipped;
  kept: number;
}

/** The JSON of `earmark run`. A half that was not run is null. */
export interface Study {
  /** The release that ran it. */
  earmark: string;
  /** The folder of data. */
  source: string;
  /** Whether the data is a generated sample, whose figures say nothing about real music. */
  generated: boolean;
  /** What did the arithmetic: a kernel on this machine, or Spark. */
  kernel: KernelPath | "spark";
  /** Passed to `runStudy` with the same folder, these give the same figures. */
  options: Record<string, unknown>;
  /** The results in a few sentences. */
  findings: string[];
  /** What the folder lacks, and what follows from that. */
  notes: string[];
  /** A table that the study does not use is not counted, so its `rows` may be null. */
  inventory: (InventoryEntry & { used: boolean })[];
  cleaning: Cleaning[];
  /** The labelled tracks, and the plays without mismatched songs, before any other cut or split. */
  profiles: { features: FeaturesProfile | null; plays: (PlaysProfile & { sparsity: number }) | null };
  genre: { featureSet: string; labelSet: string; binary: GenreResult; multiclass: GenreResult } | null;
  recs: RecsResult | null;
  /** How long each step took. The two halves may run side by side, so these can add up to more than `seconds`. */
  stages: { name: string; seconds: number }[];
  seconds: number;
  /** Where this result was saved, if it was. */
  file?: string;
  /** Where its HTML report was written, if one was. */
  report?: string;
  /** The folder that its tables and charts were written to, if they were. */
  tables?: string;
}

export function summariseCleaning(table: Cleaning["table"], kept: number, removed: Skipped): Cleaning {
  return { table, rows: Object.values(removed).reduce((total, count) => total + count, kept), removed, kept };
}
