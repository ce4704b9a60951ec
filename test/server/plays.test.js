import { expect, test } from "vitest";
import { loadRecommender, readPlays, trainRecommender } from "../../dist/index.js";
import { scratchFile } from "../support/files.js";
import { countsOf, plays, readLog, startServer, trainRecs } from "./support.js";

test("a play shapes the very next list, counts once, and outlasts a restart", async () => {
  const folder = await trainRecs();
  const model = await loadRecommender(folder);
  let server = await startServer(folder);
  const posted = ["u0", "new"].flatMap((user) =>
    ["b1", "b2"].map((item) => ({ user, item, id: user + item })),
  );
  const answers = await Promise.all([1, 2, 3].map(() => server.post("/v1/plays", [...posted, posted[0]])));
  expect(answers.map(({ body }) => body.accepted).sort()).toEqual([0, 0, 4]);
  await server.post("/v1/plays", [{ user: "u1", item: "b3", value: -1 }]);

  for (const isRestarted of [false, true]) {
    if (isRestarted) server = await server.close().then(() => startServer(folder));
    for (const user of ["u0", "new"]) {
      expect(await server.list(user)).toEqual(
        model.recommend({ user, history: ["b1", "b2"] }, { balance: false }),
      );
      expect(await server.list(user)).not.toEqual(model.recommend({ user }));
    }
    const skipping = { user: "u1", history: [{ item: "b3", value: -1 }], skips: ["b3"] };
    expect(await server.list("u1")).toEqual(model.recommend(skipping, { balance: false }));
    expect((await server.post("/v1/plays", posted)).body).toEqual({ accepted: 0 });
  }
  expect(readLog(`${folder}.state`)).toHaveLength(5);
});

test("to a model of ratings, a play with no value is its top rating", async () => {
  const folder = await trainRecs({ explicit: true });
  await (await startServer(folder)).post("/v1/plays", [{ user: "new", item: "a1" }]);
  expect(readLog(`${folder}.state`)[0].value).toBe(5);
});

const DAY_MS = 86_400_000;
const inDays = (days) => new Date(Date.now() + days * DAY_MS).toISOString();

test("a play in the future or a rating off the scale is refused, by the server and by an update", async () => {
  const dated = plays.map((play) => ({ ...play, time: inDays(-1) }));
  const cases = [
    [
      { rows: dated, halfLife: 30 },
      { time: inDays(0.5) },
      [{ time: inDays(2) }, { time: inDays(3650) }],
      /future/,
    ],
    [
      { explicit: true },
      { value: 4.5 },
      [{ value: 100 }, { value: 6 }, { value: -1 }],
      /ratings run from 1 to 5/,
    ],
  ];
  for (const [options, sound, harmful, message] of cases) {
    const folder = await trainRecs(options);
    const [server, model] = [await startServer(folder), await loadRecommender(folder)];
    const makeRows = (change) =>
      [sound, change].map((each) => ({ user: "u0", item: "b1", value: 1, time: inDays(0), ...each }));
    for (const change of harmful) {
      const { status, body } = await server.post("/v1/plays", makeRows(change));
      expect([status, body.error.message]).toEqual([422, expect.stringMatching(message)]);
      await expect(model.update(makeRows(change), { threads: 1 })).rejects.toThrow(message);
    }
    expect(readLog(`${folder}.state`)).toEqual([]);
    expect((await server.post("/v1/plays", makeRows(sound))).body).toEqual({ accepted: 2 });
  }
});

test("in training, a play in the future does not become the clock of a half-life", async () => {
  const rows = [
    ["ann", -10],
    ["bob", 0],
    ["eve", 3650],
  ].map(([user, days]) => ({ user, item: "a", time: inDays(days) }));
  const model = await trainRecommender(rows, { model: "popular", holdout: 0, halfLife: 10 });
  expect(["ann", "bob", "eve"].map((user) => countsOf(model, user).a)).toEqual(
    [0.5, 1, 1].map((x) => expect.closeTo(x)),
  );
});

test("training reads the log with its exact ids, and with the events and lengths of its later rows", async () => {
  const ids = ["\u00a0", "'quoted'", "\ufeffx"];
  const rows = [
    ...Array(2000).fill({}),
    ...ids.map((item) => ({ item })),
    { event: "like" },
    { msPlayed: 5 },
  ];
  const lines = rows.map((row, at) =>
    JSON.stringify({ user: "u", item: "s", value: 1, time: "2024-01-01T00:00:00.000Z", ...row, seq: at + 7 }),
  );
  const table = await readPlays(scratchFile("plays.jsonl", `${lines.join("\n")}\n`));
  expect([[...table.items], [...table.events.names]]).toEqual([["s", ...ids], ["like"]]);
  expect(table).toMatchObject({ skipped: { "played for under 30 s": 1 }, logRows: { first: 7, last: 2010 } });
});
