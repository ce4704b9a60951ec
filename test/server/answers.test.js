import { join } from "node:path";
import fc from "fast-check";
import Fastify from "fastify";
import { expect, onTestFinished, test } from "vitest";
import { loadClassifier, loadRecommender } from "../../dist/index.js";
import { earmarkPlugin } from "../../dist/server/index.js";
import { plays, send, songs, startServer, trainGenre, trainRecs } from "./support.js";

const someSongs = fc.subarray([...songs.map(({ item }) => item), "no such song"], { minLength: 1 });
const anyUser = fc.constantFrom("u0", "u1", "u7", "stranger");
const anyControls = fc.record(
  {
    k: fc.integer({ min: 1, max: 40 }),
    offset: fc.nat(10),
    exclude: someSongs,
    only: someSongs,
    repeats: fc.boolean(),
    genre: fc.constantFrom("Jazz", "Rock"),
    maxPerArtist: fc.integer({ min: 1, max: 3 }),
  },
  { requiredKeys: [], noNullPrototype: true },
);
const anyListener = fc.record(
  { user: anyUser, history: someSongs, skips: someSongs, dislikes: someSongs },
  { requiredKeys: ["history"], noNullPrototype: true },
);

const toQuery = (controls) =>
  `?${new URLSearchParams(Object.entries(controls).flatMap(([name, value]) => [value].flat().map((each) => [name, each])))}`;

test.each([{}, { model: "item-knn" }])(
  "lists equal the library's under any controls: %j",
  async (options) => {
    const folder = await trainRecs(options);
    const [model, server] = [await loadRecommender(folder), await startServer(folder, { readOnly: true })];
    const property = fc.asyncProperty(anyUser, anyListener, anyControls, async (user, listener, controls) => {
      expect(await server.list(user, toQuery(controls))).toEqual(model.recommend({ user }, controls));
      const posted = await server.post("/v1/recommendations", { ...listener, ...controls });
      expect(posted.body.items).toEqual(model.recommend(listener, controls));
      const similar = await server.get(`/v1/songs/a1/similar${toQuery(controls)}`);
      expect(similar.body.items).toMatchObject(model.similar({ item: "a1" }, controls));
      const { offset, ...filters } = controls;
      const radio = await server.post("/v1/radio", { ...listener, ...filters, seed: offset });
      expect(radio.body.items).toEqual(model.radio(listener, { ...filters, seed: offset }));
    });
    await fc.assert(property, { numRuns: 12 });
  },
);

test("requests that arrive together get their own lists, and a bad one fails alone", async () => {
  const folder = await trainRecs();
  const [model, server] = [await loadRecommender(folder), await startServer(folder, { readOnly: true })];
  const asks = [...model.users(), ...model.users()].map((user, at) => ({ user, k: 3 + (at % 2) }));
  const [bad, ...lists] = await Promise.all([
    server.get("/v1/users/u0/recommendations?k=3&genre=Polka"),
    ...asks.map(({ user, k }) => server.list(user, `?k=${k}`)),
  ]);
  expect(lists).toEqual(asks.map(({ user, k }) => model.recommend({ user }, { k })));
  expect(bad.body.error.message).toMatch(/Polka/);
});

test("searches, explains and classifies as the library does", async () => {
  const folders = [await trainRecs(), await trainGenre()];
  const [model, classifier] = [await loadRecommender(folders[0]), await loadClassifier(folders[1])];
  const server = await startServer(folders, { readOnly: true });
  expect((await server.get("/v1/songs?q=artist+b3")).body.items).toEqual(model.findSongs("artist b3"));

  const history = ["a1", "a2"];
  const [first] = (await server.post("/v1/recommendations", { history, explain: true })).body.items;
  expect(first.because).toEqual(model.explain({ history }, first.item, { k: 3 }).because);

  const features = { x: 2.5, y: 0, noise: 0.1 };
  const [{ genre, probabilities }] = await classifier.predict([features]);
  expect(genre).toBe("rock");
  for (const form of [features, classifier.features.map((name) => features[name])]) {
    expect((await server.post("/v1/genres", { features: form })).body).toEqual({ genre, probabilities });
  }
  expect((await server.post("/v1/genres", { features: { x: 1 } })).body.error.message).toMatch(/"?y"?/);
  expect((await server.post("/v1/genres", { features: [1] })).status).toBe(422);
});

test("a model with no names is searched by id, with an exact match first", async () => {
  const server = await startServer(await trainRecs({ items: undefined }), { readOnly: true });
  const [first, ...others] = (await server.get("/v1/songs?q=a1")).body.items.map(({ item }) => item);
  expect([first, others.sort()]).toEqual(["a1", ["a10", "a11", "a12", "a13", "a14"]]);
});

test("ids of any spelling go through a path, and files on this machine are not named", async () => {
  const [user, item] = ["a/b?c=%20 é#".repeat(12), "AC/DC, live <b>?"];
  const items = [...songs, { item }].map((song) => ({
    title: "T",
    ...song,
    file: `/private/${song.item}.mp3`,
  }));
  const folder = await trainRecs({
    rows: [...plays, { user, item, value: 1 }, { user, item: "a1", value: 1 }],
    items,
  });
  const server = await startServer(folder, { readOnly: true });
  const list = await server.list(user);
  expect(list[0].source).toBe("model");
  expect(JSON.stringify(list)).not.toMatch(/private/);
  expect((await server.get(`/v1/songs/${encodeURIComponent(item)}/similar`)).body.items).toHaveLength(10);
  const only = async (text) =>
    (await server.list("new", `?only=${encodeURIComponent(text)}`)).map((row) => row.item);
  expect(await only(item)).toEqual([item]);
  expect((await only("a1,b1")).sort()).toEqual(["a1", "b1"]);
});

test("every refusal has a status, a code and a message that names the cause", async () => {
  const server = await startServer(await trainRecs());
  const play = { user: "u0", item: "a1" };
  const json = { "content-type": "application/json" };
  const cases = [
    ["GET /v1/users/u0/recommendations?k=1001", {}, 400, /query\.k.*1000/],
    ["GET /v1/users/u0/recommendations?k=", {}, 400, /query\.k/],
    ["GET /v1/users/u0/recommendations?limit=3", {}, 400, /limit/],
    ["GET /v1/users/%zz/recommendations", {}, 400, /Percent-encode/],
    [`GET /v1/songs?q=${"a".repeat(20_000)}`, {}, 431, /too long.*16 KiB.*POST \/v1\/songs\/{item}\/similar/],
    ["GET /v1/songs/nothing", {}, 404, /No song/],
    ["GET /v1/songs/nothing/similar", {}, 404, /no song/],
    ["GET /v1/artists/nobody/similar", {}, 404, /no song by/],
    ["POST /v1/radio", { body: { items: ["nothing"] } }, 404, /no song/],
    ["POST /v1/radio", { body: { items: ["a1"], to: "nothing" } }, 404, /no song/],
    ["POST /v1/radio", { body: { items: ["a1"], words: "calm" } }, 422, /words/],
    ["POST /v1/mixes", { body: { user: "stranger" } }, 422, /no mixes/],
    ["GET /v1/songs?where=colour=red", {}, 422, /"colour"/],
    ["POST /v1/radio", { body: { user: "u0", where: { title: { like: "a" } } } }, 400, /body\.where/],
    ["POST /v1/radio", { body: { user: "u0", where: Array(20).fill({ a: 1, b: 1 }) } }, 422, /32 conditions/],
    ["POST /v1/recommendations", { body: { only: Array(200_000).fill(1) } }, 413, /65,000 values/],
    ["PUT /v1/songs", { body: '[{ "item": 1, "__proto__": 1 }]', headers: json }, 422, /__proto__/],
    ["PUT /v1/songs", { body: [{ title: "No id" }] }, 400, /body\[0\]\.item/],
    ["PUT /v1/songs", { body: [{ item: "a1", title: { a: 1 } }] }, 400, /body\[0\]\.title/],
    ["GET /v2/songs", {}, 404, /No such route/],
    ["GET /v1/plays", {}, 405, /Use POST/],
    ["POST /v1/genres", { body: { features: {} } }, 404, /no genre classifier/],
    ["POST /v1/recommendations", { body: { history: Array(5001).fill("a1") } }, 400, /body\.history.*5000/],
    ["POST /v1/recommendations", { body: { k: "3" } }, 400, /body\.k/],
    ["POST /v1/recommendations", { body: "{", headers: json }, 400, /JSON/],
    ["POST /v1/recommendations", { body: "k=3", headers: { "content-type": "text/plain" } }, 415, /json/],
    [
      "POST /v1/recommendations",
      { headers: { ...json, "content-length": 2 ** 20 + 1 } },
      413,
      /limit of 1 MiB/,
    ],
    ["POST /v1/plays", { body: play }, 400, /array/],
    ["POST /v1/plays", { body: Array(5001).fill(play) }, 400, /5000/],
    ["POST /v1/plays", { body: [play, { user: "u0" }] }, 400, /body\[1\]\.item/],
    ["POST /v1/plays", { body: [{ ...play, time: "yesterday" }] }, 400, /body\[0\]\.time/],
    ["POST /v1/plays", { body: [{ ...play, user: "u0 " }] }, 400, /outer spaces/],
    ["POST /v1/plays", { body: [{ ...play, user: "'u0'" }] }, 400, /quotes/],
    ["POST /v1/plays", { body: [{ ...play, item: "\ud800" }] }, 422, /Unicode/],
    ["POST /v1/plays", { body: [play, { ...play, user: "null" }] }, 422, /body\[1\]\.user.*missing value/],
    ["POST /v1/radio", { body: { k: 5 } }, 422, /what the playlist starts from/],
  ];
  for (const [line, options, status, message] of cases) {
    const answer = await send(server.url, ...line.split(" "), options);
    expect([answer.status, answer.body], line.slice(0, 60)).toEqual([
      status,
      { error: { code: expect.any(String), message: expect.stringMatching(message) } },
    ]);
  }
  expect(await server.metric("earmark_pending_plays")).toBe(0);
});

test("the OpenAPI document has the routes that work, with the limits that are enforced", async () => {
  const { paths } = (await (await startServer(await trainRecs(), { readOnly: true })).get("/openapi.json"))
    .body;
  const k = paths["/v1/users/{user}/recommendations"].get.parameters.find(({ name }) => name === "k");
  expect(k).toMatchObject({ in: "query", required: false, schema: { maximum: 1000, default: 10 } });
  expect(Object.keys(paths)).toContain("/v1/radio");
  expect(Object.keys(paths)).not.toContain("/v1/plays");
});

test("as a plugin it keeps to its prefix, leaves the app's routes alone, and logs no address", async () => {
  const folder = await trainRecs();
  let log = "";
  const app = Fastify({ logger: { stream: { write: (line) => (log += line) } }, pluginTimeout: 0 });
  onTestFinished(() => app.close());
  app.post("/echo", (request) => request.body);
  const state = join(folder, "../state");
  await app.register(earmarkPlugin, { prefix: "/music", models: [folder], state, apiKey: "secret" });

  const url = "/music/v1/users/u3/recommendations";
  expect((await app.inject({ url })).statusCode).toBe(401);
  const answer = await app.inject({ url, headers: { authorization: "Bearer secret" } });
  expect(answer.json().items).toEqual((await loadRecommender(folder)).recommend({ user: "u3" }));
  const headers = { host: "example.test", "content-type": "text/plain" };
  expect((await app.inject({ method: "POST", url: "/echo", headers, body: "hello" })).body).toBe("hello");
  expect((await app.inject("/music")).headers.location).toBe("./music/");
  expect((await app.inject("/music/")).body).toMatch(/<title>Earmark/);
  expect((await app.inject("/music/openapi.json")).json().paths).toHaveProperty(["/music/v1/plays"]);
  expect(log).toMatch(/\/echo/);
  expect(log).not.toMatch(/u3|secret/);

  await app.close();
  expect((await (await startServer(folder, { state })).get("/health")).status).toBe(200);
});
