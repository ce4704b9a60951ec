/** A way in which the data could make a classifier's scores look better than they are. */
export interface LeakWarning {
  kind:
    | "segments"
    | "counter"
    | "label copy"
    | "predictive feature"
    | "near copies"
    | "shared artists"
    | "shared ids"
    | "training rows"
    | "unknown training rows";
  /** The columns concerned, if any. */
  columns: string[];
  /** Whether training avoided it, by leaving a column out or keeping rows together. If not, the scores are in doubt. */
  isHandled: boolean;
  /** What was found, and what was done or can be done about it. */
  message: string;
}
