// A model folder: its scores, and what it has learnt.
import { renderPanel, renderParagraph, type Section, formatSettings } from "../blocks.js";
import type { ReportedModel } from "../contents.js";
import { explainBareIds } from "../wording.js";
import { buildImportanceFigure } from "./classifier-figures.js";
import { renderWarnings } from "./classifiers.js";
import { buildConfusionBlocks } from "./confusions.js";
import { formatSongName } from "./plays.js";
import { buildScoresTable } from "./recommenders.js";

export function buildSavedModelSection(model: ReportedModel): Section {
  const { metrics, options, earmark, factors = [] } = model;
  const keys = Object.entries(metrics).flatMap(([key, score]) => (typeof score === "number" ? [key] : []));
  const ends = factors.flatMap(({ factor, high, low }) =>
    high.map((song, at) => [
      at === 0 ? factor : null,
      formatSongName(song),
      low[at] && formatSongName(low[at]),
    ]),
  );
  return {
    title: "Model",
    blocks: [
      renderParagraph(earmark && `Saved by Earmark ${earmark}.`, `Settings: ${formatSettings(options)}.`),
      keys.length > 0 &&
        renderPanel(
          "Held-out scores",
          buildScoresTable(keys, [model]),
          "Small figures are 95% intervals; ↓ lower is better.",
        ),
      ...renderWarnings(model.warnings),
      buildImportanceFigure([model]),
      ...buildConfusionBlocks(model),
      ends.length > 0 &&
        renderPanel(
          "The songs at the ends of each latent factor",
          {
            head: ["Factor", "Highest", "Lowest"],
            rows: ends,
            words: 3,
          },
          explainBareIds(factors.flatMap(({ high, low }) => [...high, ...low])),
        ),
    ],
  };
}
