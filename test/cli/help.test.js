// What holds for the help of every command.
import { expect, test } from "vitest";
import { commands } from "../../src/cli/commands.js";
import { createFlags } from "../../src/cli/flags.js";
import { spellOptionsAsFlags } from "../../src/workflows/text/option-names.js";
import { importOptions } from "../../src/spark/options.js";
import { earmark } from "../support/cli.js";

const definitions = await Promise.all(
  commands.map(async ({ name, load }) => {
    const { command } = await load();
    return { name, ...command, flags: createFlags(command) };
  }),
);

const flagOf = (command, long) =>
  definitions.find(({ name }) => name === command).flags.find((flag) => flag.long === long);

test.each(definitions)("$name describes each flag once, and gives no switch a default", ({ flags }) => {
  for (const { long, description, required } of flags) {
    expect(description, long).toMatch(/^\S/);
    if (!required) expect(description, long).not.toContain("default:");
    const further = description.split("\n").slice(1);
    expect(
      further.filter((line) => !/^[\w, -]+: /.test(line)),
      long,
    ).toEqual([]);
  }
});

test("recs train lists each model's flags under its name, and solver settings last", () => {
  const { flags } = definitions.find(({ name }) => name === "recs train");
  const headings = ["--factors", "--novelty", "--cg-steps"].map(
    (long) => flagOf("recs train", long).helpGroupHeading,
  );
  expect(headings).toEqual(["Model als:", "Several models:", "Solver settings:"]);
  expect(flags.at(-1).helpGroupHeading).toBe("Solver settings:");
});

test("a flag that takes a number or a name says both", () => {
  expect(flagOf("genre train", "--threshold").description).toMatch(/\na number, or one of: f1$/);
  expect(flagOf("genre train", "--engine").description).toMatch(/\none of: local, mljs, spark$/);
});

test.each(["genre train", "genre tune"])("%s says which tables its flags apply to", (name) => {
  expect(flagOf(name, "--labels").description).toContain("--test");
  expect(flagOf(name, "--id-column").description).toContain("the features' column");
});

test.each(
  definitions.filter(
    ({ name, arguments: taken }) => name === "inspect" || ("<model>" in taken && !name.startsWith("genre")),
  ),
)("$name can be told what a Spark model does not record", ({ flags }) => {
  expect(flags.map((flag) => flag.attributeName())).toEqual(
    expect.arrayContaining(Object.keys(importOptions.shape)),
  );
});

test.each(definitions)("$name --help shows only a few flags, all of which exist", ({ flags, common }) => {
  const names = flags.map((flag) => flag.attributeName());
  expect(names).toEqual(expect.arrayContaining(common ?? []));
  expect((common ?? names).length).toBeLessThanOrEqual(15);
});

test("--help-all shows the flags that --help leaves out, and a misspelt one is still matched", () => {
  const [short, full] = ["--help", "--help-all"].map((flag) => earmark(["recs", "train", flag]));
  expect([short.status, full.status]).toEqual([0, 0]);
  expect(short.stdout).toMatch(/--help-all.*--model/s);
  expect(short.stdout).not.toContain("--user-column");
  const { flags } = definitions.find(({ name }) => name === "recs train");
  expect(flags.filter(({ long }) => !full.stdout.includes(`${long} `))).toEqual([]);
  expect(earmark(["recs", "train", "a.csv", "--neighbors", "5"]).stderr).toContain("--neighbours?");
});

test.each([
  ["Name it with `userColumn`.", "Name it with --user-column."],
  ['Use `engine: "local"` or `holdout: 0`.', "Use --engine local or --holdout 0."],
  ['Pass `among: ["als", "item-knn"]`', "Pass --among als,item-knn"],
  ["Pass `history: false`, or `strict: true`.", "Pass --no-history, or --strict."],
  ['The song "a `b` c" in x/`y`/z.csv', 'The song "a `b` c" in x/`y`/z.csv'],
])("the library's %s is shown as %s", (message, shown) => {
  expect(spellOptionsAsFlags(message)).toBe(shown);
});
