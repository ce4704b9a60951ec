// Every format that `export --to` writes. Only the one asked for is loaded.
import type { ExportTarget } from "./target.js";

export const exportTargets = {
  tfjs: async () => (await import("./tfjs/index.js")).tfjs,
  onnx: async () => (await import("./onnx/index.js")).onnx,
  mljs: async () => (await import("./mljs/index.js")).mljs,
  spark: async (): Promise<ExportTarget> => ({ recs: await import("../spark/als/export.js") }),
} satisfies Record<string, () => Promise<ExportTarget>>;

export type TargetName = keyof typeof exportTargets;
