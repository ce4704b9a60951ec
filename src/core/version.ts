import { createRequire } from "node:module";

/** This release of Earmark. */
export const { version } = createRequire(import.meta.url)("../../package.json") as { version: string };
