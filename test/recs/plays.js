// Small generated tables of plays.
import { Random } from "../../src/compute/random.js";
import { getRow } from "../../src/compute/sparse.js";
import { IdIndex } from "../../src/core/id-index.js";
import { sharedFrom } from "../../src/core/memory.js";

/** The table of `[user, song, value?, time?]` rows. */
export function playsOf(rows) {
  const [users, items] = [new IdIndex(), new IdIndex()];
  const column = (type, of) => sharedFrom(type, rows.map(of));
  return {
    source: "the test's rows",
    format: "generated",
    skipped: {},
    users,
    items,
    user: column(Int32Array, ([user]) => users.add(String(user))),
    item: column(Int32Array, ([, item]) => items.add(String(item))),
    value: column(Float32Array, ([, , value = 1]) => value),
    ...(rows[0]?.length > 3 && { time: column(Float64Array, ([, , , time]) => time) }),
  };
}

/** Users u0… who each play 8 of the 15 songs of their camp: even users the songs a…, odd ones the songs b…. */
export function twoCamps(users = 40) {
  const random = new Random(5);
  return Array.from({ length: users }).flatMap((_, user) =>
    random
      .shuffle([...Array(15).keys()])
      .slice(0, 8)
      .map((song) => [`u${user}`, `${"ab"[user % 2]}${song}`, 1 + random.below(5)]),
  );
}

/** A matrix's entries as `{ "user song": value }`. */
export function entriesOf(matrix, userAt, itemAt) {
  const entries = {};
  for (let row = 0; row < matrix.rows; row++) {
    const { indices, values } = getRow(matrix, row);
    indices.forEach((column, at) => {
      if (at > 0 && indices[at - 1] >= column) throw new Error(`Row ${row} does not rise.`);
      entries[`${userAt(row)} ${itemAt(column)}`] = values[at];
    });
  }
  return entries;
}

export async function collect(batches) {
  const rows = [];
  for await (const batch of batches) rows.push(...batch);
  return rows;
}
