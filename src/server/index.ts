// The entry point "earmark/server". It is apart from "earmark", so that only those who serve load Fastify.
export type { DatabaseOptions, PluginOptions, ServerOptions } from "./options.js";
export { earmarkPlugin, earmarkPlugin as default } from "./plugin.js";
export { moveState, type MoveSummary, publishModel, type PublishSummary } from "./publish.js";
export { type RunningServer, serve } from "./serve.js";
