import { deepStrictEqual } from "node:assert";
import { Readable } from "node:stream";
import fc from "fast-check";
import { expect, test } from "vitest";
import { hidePassword, hidePasswordsIn } from "../../dist/core/passwords.js";
import { inspect, readPlays, trainClassifier, trainRecommender } from "../../dist/index.js";
import { CopyParser } from "../../dist/io/postgres/copy.js";

const plays = Array.from({ length: 5000 }, (_, row) => ({
  user: BigInt(row % 70),
  song: `song ${(row * row) % 41}`,
  plays: 1 + (row % 3),
  // A column that starts late, after the first chunk.
  ...(row > 4500 && { time: new Date(1.7e12 + 1000 * row) }),
}));

async function* reuseOneRecord() {
  const record = {};
  for (const play of plays) yield Object.assign(record, play);
}

test.each([
  ["a stream", () => Readable.from(plays)],
  ["pages", () => Readable.from([plays.slice(0, 10), [], plays.slice(10)])],
  ["one reused object", reuseOneRecord],
])("records from %s read as an array of them does", async (_, open) => {
  deepStrictEqual(await readPlays(open()), await readPlays(plays));
});

test("a call may open an iterable many times, and the next call iterates afresh", async () => {
  expect(await inspect(reuseOneRecord())).toEqual(await inspect(plays));
  const rows = plays.slice(0, 3);
  const growing = { [Symbol.asyncIterator]: () => Readable.from(rows)[Symbol.asyncIterator]() };
  expect((await readPlays(growing)).user).toHaveLength(3);
  rows.push(plays[3]);
  expect((await readPlays(growing)).user).toHaveLength(4);
});

test("models train, update and predict from iterables", async () => {
  const model = await trainRecommender(reuseOneRecord(), { model: "popular", holdout: 0 });
  const updated = await model.update(Readable.from([{ user: "new", song: "song 1", plays: 2 }]));
  expect([...updated.users()]).toContain("new");
  const tracks = Array.from({ length: 40 }, (_, i) => ({
    a: (i % 2) + i / 99,
    b: i / 7,
    genre: `g${i % 2}`,
  }));
  const trained = await trainClassifier(Readable.from(tracks), { model: "tree", holdout: 0 });
  expect(await trained.predict(Readable.from(tracks))).toEqual(await trained.predict(tracks));
});

test("an iterable's own error, an abort and what is not a record all reach the caller", async () => {
  let isClosed = false;
  async function* give(after) {
    try {
      yield* plays;
      after();
      yield* plays;
    } finally {
      isClosed = true;
    }
  }
  const stopper = new AbortController();
  const stopping = give(() => stopper.abort(new Error("Stopped.")));
  await expect(readPlays(stopping, { signal: stopper.signal })).rejects.toThrow("Stopped.");
  expect(isClosed).toBe(true);
  await expect(readPlays(give(() => JSON.parse("{")))).rejects.toThrow(SyntaxError);
  await expect(readPlays(Readable.from([Buffer.from("a,b")]))).rejects.toThrow("text or bytes");
  await expect(readPlays(Readable.from([{ user: () => 1 }]))).rejects.toThrow("plain objects");
  await expect(readPlays(Readable.from([]))).rejects.toThrow("no rows");
});

function encodeField(value) {
  const bytes = typeof value === "number" ? Buffer.alloc(8) : Buffer.from(value ?? "");
  if (typeof value === "number") bytes.writeDoubleBE(value);
  const length = Buffer.alloc(4);
  length.writeInt32BE(value === null ? -1 : bytes.length);
  return [length, bytes];
}

test("binary COPY gives the same rows wherever the stream is cut", () => {
  const rows = fc.array(fc.tuple(fc.option(fc.string({ unit: "grapheme" })), fc.option(fc.double())));
  const check = (given, size) => {
    const bytes = Buffer.concat([
      Buffer.from("PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0", "latin1"),
      ...given.flatMap((row) => [Buffer.of(0, 2), ...row.flatMap(encodeField)]),
      Buffer.of(255, 255),
    ]);
    const parser = new CopyParser("t", 3, [{ at: 2 }, { at: 0, asNumber: true }]);
    const found = [];
    for (let at = 0; at < bytes.length; at += size) {
      for (const batch of parser.parse(bytes.subarray(at, at + size)))
        for (const row of batch.rows) found.push([batch.text(row, 2), batch.numbers[0][row]]);
    }
    expect(found).toEqual(given.map(([text, number]) => [text ?? "", number ?? NaN]));
  };
  fc.assert(fc.property(rows, fc.integer({ min: 1, max: 90 }), check), { seed: 1 });
});

test("a password is dropped from an address, whatever it holds and wherever it stands", () => {
  const password = fc.string({ unit: fc.constantFrom(..."x1:/?#@% '&") });
  const check = (secret) => {
    expect(hidePassword(`postgres://ann:${secret}@db:5432/shop/t`)).toBe("postgres://ann@db:5432/shop/t");
    const plain = "postgres://ann@[::1]:5432/shop/t";
    expect(hidePassword(`${plain}?password=${secret}`)).toBe(plain);
    expect(hidePassword(`${plain}?password=${secret}&a=1&sslpassword=${secret}`)).toBe(`${plain}?a=1`);
  };
  fc.assert(fc.property(password, check), { seed: 1 });
  expect(hidePasswordsIn("No mysql://a:b@c/d at http://e:80/f. Get @g/h.")).toBe(
    "No mysql://a@c/d at http://e:80/f. Get @g/h.",
  );
});
