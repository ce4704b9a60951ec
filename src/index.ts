// The public API. Every export is a promise.
export type { Control, Progress } from "./core/control.js";
export { EarmarkError, InputError, UsageError } from "./core/errors.js";

// Reading data
export type { Features, Items, Labels, Plays } from "./io/tables.js";

// Genre classifiers

// Recommenders

// The study, models and data sets
