import { expect, test } from "vitest";
import { findMissingLine } from "./shown-output.js";

const printed = "Read 1,200 rows in 0.31 s.\nModel   AUROC\n─────  ──────\nforest  0.8712\ntree    0.7000";

test.each([
  ["Read 1,200 rows in 12.0 s.", undefined],
  ["Model AUROC\n…\ntree 0.7100", undefined],
  ["Read … rows …\nforest …", undefined],
  ["Read 1,201 rows in 0.31 s.", "Read 1,201 rows in 0.31 s."],
  ["forest 0.7000", "forest 0.7000"],
  ["tree 0.7000\nforest 0.8712", "forest 0.8712"],
  ["Read 1,200 … 0.31 s.", undefined],
  ["Read 1,20 …", "Read 1,20 …"],
  ["… 00 rows …", "… 00 rows …"],
  ["forest", "forest"],
])("of %j, the line that was not printed is %j", (shown, missing) => {
  expect(findMissingLine(shown, printed)).toBe(missing);
});
