import type { LogRows } from "../io/tables.js";
import type { RecsMetrics } from "./evaluate/report.js";

/** What the manifest shows to a person. */
export interface RecommenderInfo {
  name: string;
  options: Record<string, unknown>;
  data?: { source: string; fingerprint: string; rows: number; users: number; items: number; pairs: number };
  metrics: RecsMetrics;
  intervals?: Record<string, [number, number]>;
  /** How often it has been updated since. The metrics are still those of its training. */
  updates?: number;
  /** Present if it chose settings from its data: the options that it was given, and how many pairs it chose on. */
  adaptive?: { options: Record<string, unknown>; pairs: number };
  /** The rows of a server's log that it learnt from, so that the server need not work them out. */
  logRows?: LogRows;
  /** On a model that a server publishes. */
  training?: Training;
}

/** The trained model that a served one derives from. Folding plays in does not change it. */
export interface Training {
  version: string;
  /** When it was saved, in ISO 8601. */
  trainedAt?: string;
  data?: RecommenderInfo["data"];
}

export function describeTraining(
  { name, options, metrics, intervals }: Omit<RecommenderInfo, "data">,
  { source, fingerprint, rows, users, items, pairs }: Required<RecommenderInfo>["data"],
): RecommenderInfo {
  return { name, options, data: { source, fingerprint, rows, users, items, pairs }, metrics, intervals };
}
