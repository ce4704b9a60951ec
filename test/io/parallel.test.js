import { describe, expect, test } from "vitest";
import { readPlays } from "../../src/io/readers/plays.js";
import { scratchFolder } from "../support/files.js";

// Long ids make the parts large enough to be read on several threads, with few rows.
const rowsOf = (part) =>
  Array.from(
    { length: 5000 },
    (_, row) =>
      `${"u".repeat(1150)}${(part * 700 + row) >> 3}\tS${(row * 7 + part) % 911}\t${1 + (row % 9)}\t${1.6e9 + row}\n`,
  ).join("");

async function read(folder, threads) {
  const notices = [];
  const { users, items, user, item, value, time, ...origin } = await readPlays(folder, {
    threads,
    onNotice: (each) => notices.push(each),
  });
  return {
    ...origin,
    notices,
    users: [...users].join(),
    items: [...items],
    rows: [user, item, value, time].map((column) => column.join()),
  };
}

describe.each([
  ["clean rows", "", {}],
  ["a row with no user", "\tS1\t2\t1600000000\n", { "no user": 1 }],
  ["a malformed row", "ann\tS1\t2\t3\t4\n", { "too many fields": 1 }],
])("parts with %s", (_, lastRow, skipped) => {
  test("read the same on three threads as on one", async () => {
    const folder = scratchFolder({
      "part-0.tsv": rowsOf(0),
      "part-1.tsv": rowsOf(1) + lastRow,
      "part-2.tsv": rowsOf(2),
    });
    const inTurn = await read(folder, 1);
    expect(inTurn.skipped).toEqual(skipped);
    expect(await read(folder, 3)).toEqual(inTurn);
  });
});
