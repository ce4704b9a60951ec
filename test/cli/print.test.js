import { expect, test } from "vitest";
import { escapeCsvField, escapeControls, escapeControlsInLines } from "../../src/workflows/text/escape.js";
import { formatTable } from "../../src/workflows/text/table.js";

test.each([
  ["=1+1", "'=1+1"],
  ["@home", "'@home"],
  ["-M-", "'-M-"],
  ["-12", "-12"],
  [-0.5, "-0.5"],
  ['a "b", c', '"a ""b"", c"'],
  [null, ""],
])("the CSV field of %o is %o", (value, field) => {
  expect(escapeCsvField(value)).toBe(field);
});

test("control characters are spelt out, and JSON keeps its meaning", () => {
  const title = "\u001b[2J\u009b\u202e\n";
  expect(escapeControls(title)).toBe("\\u001b[2J\\u009b\\u202e\\u000a");
  expect(JSON.parse(escapeControlsInLines(JSON.stringify({ title }, null, 2)))).toEqual({ title });
});

test("a table aligns wide characters and figures", () => {
  expect(
    formatTable(
      ["song", "plays"],
      [
        ["東京", 1200],
        ["abc", 7],
      ],
    ).split("\n"),
  ).toEqual(["song  plays", "────  ─────", "東京  1,200", "abc       7"]);
});
