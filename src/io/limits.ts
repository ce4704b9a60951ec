// Set well above real data, so that only a damaged or misread file meets one.

/** A line, or one record of a JSON array. */
export const MAX_LINE_BYTES = 16_000_000;
/** A quoted field that runs on past this is taken for a quote that was never closed. */
export const MAX_QUOTED_BYTES = 1_000_000;
export const MAX_COLUMNS = 200_000;
/** JSON objects and arrays inside each other. */
export const MAX_NESTING = 64;
/** A JSON object of columns, which has to be parsed whole. */
export const MAX_DOCUMENT_BYTES = 128_000_000;
/** How many times its size compressed data may grow, once it is past `FREE_EXPANSION_BYTES`. */
export const MAX_EXPANSION = 500;
export const FREE_EXPANSION_BYTES = 64_000_000;
/** Files in a folder or archive. */
export const MAX_FILES = 100_000;
export const MAX_MALFORMED_SHARE = 0.05;

/** Streaming services count a play from this length on. */
export const SHORTEST_PLAY_MS = 30_000;

/** Formats, headers and column types are detected from at most this many rows. */
export const SAMPLE_ROWS = 1000;
