import { expect, test } from "vitest";
import { z } from "zod";
import { distributeOptions, parseOptions, splitControl, splitOptions } from "../../src/core/options.js";
import { toFlag, toOptionName } from "../../src/core/text.js";

const schema = z.object({
  maxDepth: z.int().min(1).default(5),
  impurity: z.enum(["gini", "entropy"]).optional(),
});

test.each([
  [{ maxDepth: 0 }, "The option maxDepth must be at least 1, but is 0."],
  [{ maxDepth: 1.5 }, "The option maxDepth must be a whole number, but is 1.5."],
  [{ maxDepth: NaN }, "The option maxDepth must be a number, but is NaN."],
  [{ impurity: "x" }, 'The option impurity must be gini or entropy, but is "x".'],
  [{ toString: 1 }, "The option toString does not apply to this call."],
])("%o names the option, the limit and the value", (given, message) => {
  expect(() => parseOptions(schema, given)).toThrow(message);
});

test("an undefined option takes its default", () => {
  expect(parseOptions(schema, { maxDepth: undefined, other: undefined })).toEqual({ maxDepth: 5 });
});

test("each model gets its own options, and one that none takes is refused", () => {
  const models = [
    { name: "tree", options: schema },
    { name: "logistic", options: z.object({ reg: z.number() }) },
  ];
  expect(distributeOptions(models, { reg: 2, maxDepth: 3 })).toEqual([{ maxDepth: 3 }, { reg: 2 }]);
  expect(() => distributeOptions(models, { trees: 9 })).toThrow(
    "trees does not apply to the tree or logistic model",
  );
});

test("flags and option names convert both ways", () => {
  expect([toFlag("minUserItems"), toOptionName("--min-user-items")]).toEqual([
    "--min-user-items",
    "minUserItems",
  ]);
});

test.each([
  [{ maxDept: 3 }, "Did you mean `maxDepth`?"],
  [{ max_depth: 3 }, "Did you mean `maxDepth`?"],
  [{ imuprity: "gini" }, "Did you mean `impurity`?"],
  [{ impurity: "entrophy" }, 'Did you mean "entropy"?'],
  [{ impur: 1 }, "Did you mean `impurity`?"],
  [{ colour: 1 }, "Check its spelling or leave it out."],
])("%o gets the advice: %s", (given, advice) => {
  expect(() => parseOptions(schema, given)).toThrow(advice);
});

test.each([
  ["neighbors", "neighbours"],
  ["maxdepth", "maxDepth"],
  ["thread", "threads"],
])("%s is matched against every set of options that the call takes", (typed, meant) => {
  const [, forModels] = splitOptions(schema, splitControl({ [typed]: 1 })[1]);
  const models = [{ name: "item-knn", options: z.object({ neighbours: z.int() }) }];
  expect(() => distributeOptions(models, forModels)).toThrow(`Did you mean \`${meant}\`?`);
});

test.each([[2], ["als"], [true], [[1]], [() => 1]])("%o in place of options is refused", (given) => {
  expect(() => parseOptions(schema, given)).toThrow("The options must be an object");
  expect(() => splitControl(given)).toThrow("The options must be an object");
});

test("a bare length is shown as the option that it stands for", () => {
  expect(() => parseOptions(z.object({ k: z.int() }), 2)).toThrow("such as { k: 2 }");
});

test("a callback or signal of the wrong kind is refused before any work", () => {
  expect(() => splitControl({ onProgress: true })).toThrow("onProgress must be a function");
  expect(() => splitControl({ signal: new AbortController() })).toThrow("signal must be an AbortSignal");
});
