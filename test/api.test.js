// The public API and the flags are promises. This snapshot may grow; nothing may leave it.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { commands } from "../src/cli/commands.js";
import { createFlags } from "../src/cli/flags.js";
import * as earmark from "../src/index.js";

const methodsOf = (model) =>
  [...Object.keys(model), ...Object.getOwnPropertyNames(Object.getPrototypeOf(model))]
    .filter((name) => name !== "constructor")
    .sort();

test("the exports, the models' members and the flags are as promised", async () => {
  const index = readFileSync(new URL("../src/index.ts", import.meta.url), "utf8");
  const exported = [...index.matchAll(/export (?:type )?\{([^}]*)\}/g)].flatMap(([, names]) =>
    names.match(/\b(?!type\b)\w+/g),
  );
  expect(exported).toEqual(expect.arrayContaining(Object.keys(earmark)));
  const sections = { exports: exported.sort() };

  const plays = [{ user: "ann", item: "a" }];
  const tracks = [0, 1, 2, 3].map((at) => ({
    id: `t${at}`,
    tempo: at + 0.5,
    genre: at < 2 ? "Jazz" : "Rap",
  }));
  sections.Recommender = methodsOf(await earmark.trainRecommender(plays, { model: "popular", holdout: 0 }));
  sections.Classifier = methodsOf(await earmark.trainClassifier(tracks, { model: "tree", holdout: 0 }));

  for (const { name, load } of commands) {
    const { command } = await load();
    const usage = ["earmark", name, ...Object.keys(command.arguments)].join(" ");
    sections[usage] = createFlags(command)
      .map(({ flags }) => flags)
      .sort();
  }
  const text = Object.entries(sections).map(([title, lines]) => [title, ...lines].join("\n  "));
  await expect(`${text.join("\n\n")}\n`).toMatchFileSnapshot("api.snapshot.txt");
});
