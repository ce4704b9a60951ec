import { copyAssets } from "../folder.js";
import { graphExporters } from "../graph/write.js";
import type { Exporter, ExportTarget } from "../target.js";

function withReadme<State>(exporter: Exporter<State>, assets: string): Exporter<State> {
  return {
    ...exporter,
    async write(state, folder, options, control) {
      await copyAssets(assets, folder);
      return exporter.write(state, folder, options, control);
    },
  };
}

const { genre, recs } = graphExporters("onnx");

export const onnx: ExportTarget = {
  genre: withReadme(genre, "onnx-genre"),
  recs: withReadme(recs, "onnx-recs"),
};
