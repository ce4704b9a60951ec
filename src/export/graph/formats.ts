// The formats that a graph can be written in. Only the one asked for is loaded.
import { formatBytes } from "../../core/text.js";
import type { Graph } from "./graph.js";

export interface GraphFormat {
  name: string;
  /** The most that the weights may take, and what sets that limit. */
  maxBytes: number;
  limitedBy: string;
  /** `metadata` goes inside the model's file, where the format has room for it. */
  write(graph: Graph, folder: string, metadata: object): Promise<void>;
}

export const graphFormats = {
  tfjs: {
    name: "TensorFlow.js",
    // A page holds the weights several times over while it loads them, and WebAssembly has 2 GB.
    maxBytes: 5e8,
    limitedBy: "a page can load",
    write: async (graph, folder) => (await import("../tfjs/model.js")).writeModel(graph, folder),
  },
  onnx: {
    name: "ONNX",
    // A protocol buffer must be smaller than 2³¹ bytes.
    maxBytes: 2e9,
    limitedBy: "an ONNX file can hold",
    write: async (graph, folder, metadata) =>
      (await import("../onnx/model.js")).writeModel(graph, folder, metadata),
  },
} satisfies Record<string, GraphFormat>;

export type GraphFormatName = keyof typeof graphFormats;

export const describeLimit = ({ limitedBy, maxBytes }: GraphFormat): string =>
  `${limitedBy} ${formatBytes(maxBytes)} at most`;
