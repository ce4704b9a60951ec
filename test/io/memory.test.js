import fc from "fast-check";
import { expect, test } from "vitest";
import { parseTime } from "../../src/io/columns/time-text.js";
import { readFeatures } from "../../src/io/readers/features.js";
import { readHistory } from "../../src/io/readers/history.js";
import { readOrderedPlays, readPlays } from "../../src/io/readers/plays.js";
import { fileOf, textsOf, tripletsOf } from "./support.js";

test("typed arrays give ids as digits, and numbers bit for bit", async () => {
  const holds = async (rows) => {
    const plays = await readPlays({
      user: Int32Array.from(rows, ([user]) => user),
      item: BigInt64Array.from(rows, ([, item]) => item),
      rating: Float32Array.from(rows, ([, , value]) => value),
      time: Float64Array.from(rows, ([, , , time]) => time),
    });
    expect(tripletsOf(plays)).toEqual(rows.map(([user, item, value]) => [String(user), String(item), value]));
    expect([...plays.time]).toEqual(rows.map((row) => row[3]));
  };
  // Parsing keeps 15 digits, so these times would not survive being text.
  const value = fc.float({ min: -(2 ** 100), max: 2 ** 100, noNaN: true });
  const row = fc.tuple(
    fc.integer(),
    fc.bigInt(0n, 2n ** 63n - 1n),
    value,
    fc.double({ min: 1e9, max: 2e9, noNaN: true }),
  );
  await fc.assert(fc.asyncProperty(fc.array(row, { minLength: 1 }), holds), { numRuns: 25, seed: 1 });
});

test("a column may mix numbers, their text and gaps", async () => {
  const plays = await readPlays({ user: ["a", "b", "c"], item: [1, "1", 2], plays: [2, "3", null] });
  expect([tripletsOf(plays), plays.skipped]).toEqual([
    [
      ["a", "1", 2],
      ["b", "1", 3],
    ],
    { "no value": 1 },
  ]);
});

test("ids stay exactly as a program gives them, but for the quotes of the Million Song Dataset", async () => {
  const ids = ["a", "\u00a0", "'quoted'", " b ", "null", "NA", "-", "007"];
  const plays = await readPlays([...ids, "'SOAAAAA12AB0180000'"].map((id) => ({ user: id, item: id })));
  const kept = [...ids, "SOAAAAA12AB0180000"];
  expect([[...plays.users], [...plays.items], plays.skipped]).toEqual([kept, kept, {}]);
});

test("columns of different lengths are named", async () => {
  await expect(readPlays({ user: ["a", "b"], item: ["s"] })).rejects.toThrow(
    /"user" has 2 values and "item" has 1/,
  );
});

test("an Arrow table's nulls are missing, not the zeros that its buffers hold", async () => {
  const vector = (typeId, values) => ({
    type: { typeId, precision: 2 },
    nullCount: values.filter((value) => value === null).length,
    toArray: () => Float64Array.from(values),
    [Symbol.iterator]: () => values.values(),
  });
  const vectors = [vector(5, ["a", "b"]), vector(3, [0.5, 1]), vector(3, [null, 2])];
  const fields = ["id", "tempo", "energy"].map((name) => ({ name }));
  const { ids, columns } = await readFeatures({ schema: { fields }, getChildAt: (at) => vectors[at] });
  expect([[...ids], ...columns.map((column) => [...column])]).toEqual([
    ["a", "b"],
    [0.5, 1],
    [NaN, 2],
  ]);
});

test("an embedding of another length is malformed, not cut to fit", async () => {
  const records = Array.from({ length: 30 }, (_, at) => ({
    id: `t${at}`,
    vector: Float32Array.of(0.5, at, ...(at === 9 ? [1] : [])),
  }));
  const { names, skipped } = await readFeatures(records);
  expect([names, skipped]).toEqual([["vector.0", "vector.1"], { "list of another length": 1 }]);
});

test("sessions are users where there are none, and keep their positions and events", async () => {
  const plays = await readPlays(fileOf("song_id,session_id,position,event\na,s1,2,play\nb,s1,1,skip\n"));
  expect([tripletsOf(plays), [...plays.position], textsOf(plays.events)]).toEqual([
    [
      ["s1", "a", 1],
      ["s1", "b", 1],
    ],
    [2, 1],
    ["play", "skip"],
  ]);
});

test("a song that returns in a playlist counts once, unless order is what is read", async () => {
  const table = { playlist: ["p", "p", "p"], item: ["a", "b", "a"], pos: [0, 1, 2] };
  expect([...(await readPlays(table)).position]).toEqual([0, 1]);
  expect([...(await readOrderedPlays(table)).position]).toEqual([0, 1, 2]);
});

test("a history listed newest first is turned round, ties included", async () => {
  const { sequence } = await readHistory({
    item: ["a", "b", "c"],
    time: [new Date(9e11), new Date(8e11), new Date(8e11)],
  });
  expect([...sequence]).toEqual([2, 1, 0]);
});

test("the fast path for ISO times agrees with the general parser, on impossible dates too", async () => {
  const part = (max) => fc.nat(max).map((value) => String(value).padStart(2, "0"));
  const text = fc
    .tuple(part(99), part(13), part(32), part(25), part(60), part(59), fc.constantFrom(10, 19, 20))
    .map(([year, month, day, hour, minute, second, length]) =>
      `20${year}-${month}-${day}T${hour}:${minute}:${second}Z`.slice(0, length),
    );
  const times = fc.sample(text, { numRuns: 500, seed: 2 });
  const { time } = await readPlays(
    { user: times.map(() => "u"), item: times.map(() => "s"), when: times },
    { timeColumn: "when" },
  );
  expect([...time]).toEqual(times.map((each) => parseTime(each, "dmy")));
});
