// The entry point "earmark/server". It is apart from "earmark", so that only those who serve load Fastify.
export type { PluginOptions, ServerOptions } from "./options.js";
export { earmarkPlugin, earmarkPlugin as default } from "./plugin.js";
export { type RunningServer, serve } from "./serve.js";
