// A model folder: its scores, and what it has learnt.
import { panel, paragraph, type Section, settingsOf } from "../blocks.js";
import type { SavedModel } from "../contents.js";
import { importanceFigure } from "./classifier-figures.js";
import { songName } from "./plays.js";
import { scoresTable } from "./recommenders.js";

export function savedModelSection(model: SavedModel): Section {
  const { metrics, options, earmark, factors = [] } = model;
  const keys = Object.entries(metrics).flatMap(([key, score]) => (typeof score === "number" ? [key] : []));
  const ends = factors.flatMap(({ factor, high, low }) =>
    high.map((song, at) => [at === 0 ? factor : null, songName(song), low[at] && songName(low[at])]),
  );
  return {
    title: "Model",
    blocks: [
      paragraph(earmark && `Saved by Earmark ${earmark}.`, `Settings: ${settingsOf(options)}.`),
      keys.length > 0 &&
        panel(
          "Held-out scores",
          scoresTable(keys, [model]),
          "Small figures are 95% intervals; ↓ lower is better.",
        ),
      importanceFigure([model]),
      ends.length > 0 &&
        panel("The songs at the ends of each latent factor", {
          head: ["Factor", "Highest", "Lowest"],
          rows: ends,
          words: 3,
        }),
    ],
  };
}
