// What a TypeScript user gets from the built package: errors where they belong, and help on hover.
import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { commands } from "../../dist/cli/commands.js";
import { formatReference } from "./reference.js";
import { formatSnapshot, openProgram, readSurface } from "./surface.js";

/** A value that the schema allows, and one of another type. */
function pickValues(schema) {
  const { anyOf, type, items } = schema;
  if (anyOf) return [pickValues(anyOf[0])[0], { wrong: true }];
  if (schema.enum) return [schema.enum[0], "wrong"];
  if (type === "array") return pickValues(items).map((value) => [value]);
  return { string: ["text", 1], boolean: [true, "wrong"] }[type] ?? [1, "wrong"];
}

// A command lists its models, so a new model is tested here with no change to this file.
const CALLS = {
  "genre train": ["trainClassifier", "compareClassifiers"],
  "genre tune": ["tuneClassifier"],
  "recs train": ["trainRecommender", "compareRecommenders"],
  "recs tune": ["tuneRecommender"],
  run: ["runStudy"],
};
const lines = [];
for (const [name, functions] of Object.entries(CALLS)) {
  const { command } = await commands.find((each) => each.name === name).load();
  for (const call of functions) {
    const add = (options, wrong) =>
      lines.push({ call, wrong, code: `earmark.${call}("x", ${JSON.stringify(options)});` });
    for (const model of command.models) {
      const chosen = name === "run" ? {} : { model: model.name.replace("mljs ", "") };
      const { properties } = z.toJSONSchema(model.options, { io: "input", unrepresentable: "any" });
      add(chosen);
      for (const [option, schema] of Object.entries(properties)) {
        const [right, wrong] = pickValues(schema);
        add({ ...chosen, [option]: right });
        add({ ...chosen, [option]: wrong }, option);
      }
    }
    for (const option of name === "run" ? ["genreModel", "recsModel"] : ["model"]) {
      add({ [option]: "alss" }, option);
      add({ [option]: ["alss"] }, option);
    }
    add({ treees: 5 }, "treees");
  }
}

const HOVERS = [
  [
    'earmark.trainClassifier("x", { model: "forest", |trees: 5 });',
    /`forest`: trees.*at least 1.*Default: `200`/is,
  ],
  [
    'earmark.trainClassifier("x", { |holdout: 0.1 });',
    /share of rows.*at least 0 and below 1\. Default: `0\.2`/i,
  ],
  ['earmark.trainRecommender("x", { |factors: 8 });', /`als`: .*factors.*A whole number.*Default: /s],
  ['earmark.runStudy("x", { |minSongs: 8 });', /Default: `45`/],
  ['(await earmark.loadRecommender("x")).recommend({ user: "a" }, { |k: 8 });', /Default: `10`/],
];

const source = [...lines.map(({ code }) => code), ...HOVERS.map(([code]) => code.replace("|", ""))].join(
  "\n",
);
const { service, file } = openProgram(
  `${source}\nimport * as earmark from "earmark";\nimport "earmark/server";`,
);
const { groups, clashes } = readSurface(service);
const exported = groups.flatMap(({ entries }) => entries.filter(({ isExported }) => isExported));

describe("the options of every model", () => {
  for (const { file: parsed, start } of service.getSemanticDiagnostics(file)) {
    const { line, character } = parsed.getLineAndCharacterOfPosition(start);
    (lines[line] ?? lines[0]).errorAt = character;
  }

  test.each(Object.values(CALLS).flat())("compile in %s only with the right type of value", (name) => {
    const own = lines.filter(({ call }) => call === name);
    expect(own.length).toBeGreaterThan(40);
    // The error must lie on the wrong option itself, or the line could be failing for another reason.
    const faults = own.filter(({ code, wrong, errorAt }) =>
      wrong ? !(errorAt >= code.indexOf(`"${wrong}":`)) : errorAt !== undefined,
    );
    expect(faults.map(({ code }) => code)).toEqual([]);
  });
});

test.each(HOVERS)("an editor explains %s", (code, help) => {
  const position = source.indexOf(code.replace("|", "")) + code.indexOf("|");
  const { documentation } = service.getQuickInfoAtPosition(file, position);
  expect(documentation.map(({ text }) => text).join("")).toMatch(help);
});

test("an editor shows what a function throws", () => {
  const { tags } = service.getQuickInfoAtPosition(file, source.indexOf("runStudy"));
  const thrown = tags.find(({ name }) => name === "throws").text.map(({ text }) => text);
  expect(thrown.join("")).toMatch(/InputError\}? if the folder/);
});

test("every export, option and method is documented, and every function has an example", () => {
  const has = ({ docs }, tag) => docs.tags.some(({ name }) => name === tag);
  const members = groups
    .flatMap(({ entries }) => entries)
    .flatMap(({ name, members = [], isExported }) =>
      members
        .filter((member) => (isExported && member.signatures) || name.endsWith("Options"))
        .map((member) => ({ ...member, name: `${name}.${member.name}` })),
    );
  const lacking = [...exported, ...members]
    .filter((each) => !has(each, "deprecated"))
    .filter((each) => !each.docs.text || (each.signatures && !has(each, "example")));
  expect(lacking.map(({ name }) => name)).toEqual([]);
});

test("one name stands for one type", () => {
  expect(clashes).toEqual([]);
});

// `npm run snapshots` writes these anew. The types may grow; nothing may leave them or become narrower.
test("the types are as promised", async () => {
  await expect(formatSnapshot(groups)).toMatchFileSnapshot("types.snapshot.txt");
});

test("the reference is up to date", async () => {
  const pages = formatReference(groups);
  for (const [name, text] of pages) await expect(text).toMatchFileSnapshot(`../../docs/reference/${name}`);
  const found = readdirSync(new URL("../../docs/reference", import.meta.url));
  expect(found.filter((name) => !pages.has(name))).toEqual([]);
});
