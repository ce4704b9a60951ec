// What the two modules' commands say alike.
import { describe, expect, it } from "vitest";
import { formatGenreTraining } from "../../src/workflows/text/genre/training.js";
import { formatRecsTraining } from "../../src/workflows/text/recs/training.js";
import { buildTrainingOutput } from "../../src/cli/print/training.js";
import * as earmark from "../../src/index.js";
import { tracks } from "../genre/tracks.js";
import { twoCamps } from "../recs/plays.js";
import { scratchFolder } from "../support/files.js";

const modules = [
  {
    kind: "genre",
    tune: (options) => earmark.tuneClassifier(tracks({ Pop: 30, Rap: 30 }), options),
    textOf: formatGenreTraining,
  },
  {
    kind: "recs",
    tune: (options) =>
      earmark.tuneRecommender(
        twoCamps().map(([user, item]) => ({ user, item })),
        { factors: 2, ...options },
      ),
    textOf: formatRecsTraining,
  },
];

describe.each(modules)("$kind", ({ kind, tune, textOf }) => {
  const options = { grid: { reg: [0.1, 1] }, folds: 2, seed: 9 };

  it("gives its seed, and its tuning as text and as rows", async () => {
    const { result } = await tune(options);
    const { json, text, csv } = buildTrainingOutput(result, textOf);
    expect(json.seed).toBe(9);
    expect(text()).toMatch(/over 2 folds[^]*Time +Settings\n[^]* ± .* --reg 0\.1\n[^]*\nKernel: \w+$/);
    const { metric, trials } = result.tuning;
    const [best] = csv.batches[0].map((row) =>
      Object.fromEntries(csv.columns.map((name, at) => [name, row[at]])),
    );
    expect(best).toMatchObject({
      reg: String(trials[0].options.reg),
      [metric]: trials[0].metrics[metric].mean,
      [`${metric}Deviation`]: trials[0].metrics[metric].deviation,
    });
  });

  it("has one kind wherever its model goes, and takes no option of a Spark model", async () => {
    const out = scratchFolder();
    await tune({ ...options, out });
    const calls = [
      (given) => earmark.loadModel(out, given),
      (given) => earmark.inspect(out, given),
      (given) => earmark.exportModel(out, { to: "tfjs", out: scratchFolder(), ...given }),
    ];
    for (const call of calls) {
      expect((await call({})).kind).toBe(kind);
      await expect(call({ alpha: 2 })).rejects.toThrow(/alpha applies only to a model that Spark saved/);
    }
  });
});
