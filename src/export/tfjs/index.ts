import { graphExporters } from "../graph/write.js";
import type { ExportTarget } from "../target.js";
import { writeExtractor } from "./extractor.js";
import { writePage } from "./page.js";

const { genre, recs } = graphExporters("tfjs");

export const tfjs: ExportTarget = {
  genre: {
    async write(state, folder, options, control) {
      const about = await genre.write(state, folder, options, control);
      await writePage("genre", folder);
      const hasExtractor = await writeExtractor(state, folder, control);
      return { ...about, ...(hasExtractor && { hasExtractor }) };
    },
  },
  recs: {
    ...recs,
    async write(state, folder, options, control) {
      await writePage("recs", folder);
      return recs.write(state, folder, options, control);
    },
  },
};
