import { expect, test } from "vitest";
import { z } from "zod";
import { distributeOptions, parseOptions } from "../../src/core/options.js";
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
