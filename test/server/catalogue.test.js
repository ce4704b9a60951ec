import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { Catalogue } from "../../dist/catalogue/catalogue.js";
import { loadRecommender } from "../../dist/index.js";
import { QueryEngine } from "../../dist/recs/inference/engine.js";
import { createListId } from "../../dist/server/list-ids.js";
import { Metrics } from "../../dist/server/metrics.js";
import { ranksOnMainThread } from "../../dist/server/models/batcher.js";
import { send, songs, startServer, trainRecs } from "./support.js";

const items = songs.map((song, at) => ({
  ...song,
  explicit: at % 3 === 0,
  released: 2000 + at,
  file: `/private/${song.item}.mp3`,
}));
const put = (server, body) => send(server.url, "PUT", "/v1/songs", { body });
const findItems = (answer) => [...JSON.stringify(answer).matchAll(/"item":"(\w+)"/g)].map(([, item]) => item);

/** Every kind of list, each long enough to hold all the songs. `where` is a list of texts. */
async function listEveryWay(server, where = []) {
  const query = new URLSearchParams([["k", 99], ...where.map((text) => ["where", text])]);
  const body = { k: 99, where };
  const answers = await Promise.all([
    server.get(`/v1/users/u0/recommendations?repeats=true&${query}`),
    server.get(`/v1/users/stranger/recommendations?${query}`),
    server.get(`/v1/songs?${query}`),
    server.get(`/v1/songs/a1/similar?${query}`),
    server.get(`/v1/artists/Artist%20a1/similar?${query}`),
    server.post("/v1/songs/a1/similar", body),
    server.post("/v1/recommendations", { ...body, history: ["a1", "b1"] }),
    server.post("/v1/radio", { ...body, items: ["a1"] }),
    server.post("/v1/mixes", { ...body, history: ["a1", "a6", "b1", "b6"] }),
  ]);
  expect(answers.map(({ status }) => status)).toEqual(answers.map(() => 200));
  return answers.map(({ body }) => body.mixes?.flatMap((mix) => mix.items) ?? body);
}

test("songs are added, edited, taken down and put back, and each change holds at once", async () => {
  const server = await startServer(await trainRecs({ items }));
  const rows = [
    { item: 7, title: "Fresh", artist: "Newcomer", regions: ["DE", "FR"], file: "/private/7.mp3" },
    { item: "a2", title: "Renamed", released: null },
  ];
  expect((await put(server, rows)).body).toEqual({ accepted: 2 });
  const fresh = { item: "7", title: "Fresh", artist: "Newcomer" };
  expect((await server.get("/v1/songs/7")).body).toEqual({ ...fresh, regions: ["DE", "FR"] });
  expect((await server.get("/v1/songs?where=regions=DE")).body.items).toMatchObject([fresh]);
  const { body: edited } = await server.get("/v1/songs/a2");
  expect([edited.title, edited.artist, edited.released]).toEqual(["Renamed", "Artist a2", undefined]);

  const listed = (lists) => lists.map((list) => findItems(list).includes("a2"));
  const before = listed(await listEveryWay(server));
  expect(before).not.toContain(false);
  expect((await server.delete("/v1/songs/a2")).status).toBe(204);
  await put(server, [{ item: "a2", title: "Back?" }]);
  expect(listed(await listEveryWay(server))).not.toContain(true);
  for (const path of ["/v1/songs/a2", "/v1/songs/a2/similar"])
    expect((await server.get(path)).status).toBe(404);
  expect((await server.post("/v1/songs/a2/restore")).status).toBe(204);
  expect(listed(await listEveryWay(server))).toEqual(before);

  const columns = Object.fromEntries(Array.from({ length: 64 }, (_, at) => [`column ${at}`, at]));
  for (const [row, cause] of [
    [{ released: "soon" }, /"soon"/],
    [columns, /64 columns/],
  ]) {
    const { status, body } = await put(server, [
      { item: "a3", title: "Lost" },
      { item: "a4", ...row },
    ]);
    expect([status, body.error.message]).toEqual([422, expect.stringMatching(cause)]);
  }
  expect((await server.get("/v1/songs/a3")).body.title).toBe("Song a3");
});

test("every list obeys conditions, and none shows or tests a file's path", async () => {
  const folder = await trainRecs({ items });
  const [model, server] = [await loadRecommender(folder), await startServer(folder, { readOnly: true })];
  const allowed = items.filter((song) => !song.explicit && song.released >= 2004).map(({ item }) => item);
  for (const list of await listEveryWay(server, ["explicit=false", "released>=2004"])) {
    expect(findItems(list).length).toBeGreaterThan(0);
    expect(allowed).toEqual(expect.arrayContaining(findItems(list)));
    expect(JSON.stringify(list)).not.toMatch(/private/);
  }
  const where = { explicit: false, genre: ["jazz"], artist: { not: "Artist a1" }, released: { gte: 2004 } };
  const { body } = await server.post("/v1/recommendations", { user: "u1", where });
  expect(findItems(body)).toEqual(findItems(model.recommend({ user: "u1" }, { where })));

  for (const column of ["file", "FILE", " Files", "f-i-l-e"]) {
    const answers = [
      await server.get(`/v1/songs?${new URLSearchParams({ where: `${column}=/private/a1.mp3` })}`),
      await server.post("/v1/radio", { user: "u0", where: [{ [column]: { not: "x" } }] }),
    ];
    for (const { body } of answers) expect(body.error.message).toMatch(/paths stay private/);
  }
  const info = (await server.get("/v1/info")).body;
  expect(info.columns.map(({ name }) => name)).toEqual(["title", "artist", "genres", "explicit", "released"]);
});

test("mixes, paths, similar artists and later pages equal the library's", async () => {
  const folder = await trainRecs();
  const [model, server] = [await loadRecommender(folder), await startServer(folder, { readOnly: true })];
  const history = ["a1", "a2", "a3", "b1", "b2", "b3"];
  expect((await server.post("/v1/mixes", { history, k: 4, mixes: 2 })).body.mixes).toEqual(
    model.mixes({ history }, { k: 4, mixes: 2 }).map(({ songs: items, ...mix }) => ({ ...mix, items })),
  );
  const path = { items: ["a1"], to: "b1" };
  expect((await server.post("/v1/radio", { ...path, k: 6 })).body.items).toEqual(model.radio(path, { k: 6 }));
  expect((await server.get("/v1/artists/artist%20A1/similar?k=2&offset=1")).body.artists).toEqual(
    model.similar({ artist: "Artist a1" }, { k: 2, offset: 1 }),
  );
  expect((await server.get("/v1/songs?q=song&k=3&offset=2")).body.items).toEqual(
    model.findSongs("song", { k: 5 }).slice(2),
  );
});

test("a user's list is the model's own ranking, even while their plays are pending", async () => {
  const folder = await trainRecs();
  const [model, server] = [await loadRecommender(folder), await startServer(folder)];
  const history = ["a1", "a2", "a3", "a4", "a5", "a6", "a7", "b1", "b2", "b3"];
  await server.post(
    "/v1/plays",
    history.map((item) => ({ user: "ann", item })),
  );
  const [ranked, balanced] = [false, true].map((balance) => model.recommend({ history }, { balance, k: 5 }));
  expect(balanced).not.toEqual(ranked);
  expect(await server.list("ann", "?k=5")).toEqual(ranked);
  const listFor = async (body) => (await server.post("/v1/recommendations", { ...body, k: 5 })).body.items;
  expect(await listFor({ user: "ann", balance: true })).toEqual(ranked);
  expect(await listFor({ history })).toEqual(balanced);
  expect(await listFor({ history, balance: false })).toEqual(ranked);
});

test("the main thread ranks plain lists, and leaves all other work on a model to the pool", async () => {
  const server = await startServer(await trainRecs({ items }));
  const spies = [
    vi.spyOn(QueryEngine.prototype, "resolveRequest"),
    ...["search", "select", "match", "change"].map((name) => vi.spyOn(Catalogue.prototype, name)),
  ];
  const plain = { user: "u0", history: ["a1"], balance: false, exclude: ["a2"] };
  const costly = [
    { balance: true },
    { history: ["Song a1"] },
    { history: Array(101).fill("a1") },
    { exclude: ["Song a2"] },
    { skips: ["a3"] },
    { dislikes: ["a3"] },
    { explain: true },
    { offset: 100 },
    { only: ["a4"] },
    { genre: "Jazz" },
    { maxPerArtist: 1 },
  ];
  await listEveryWay(server, ["explicit=false"]);
  for (const change of costly)
    expect((await server.post("/v1/recommendations", { ...plain, ...change })).status).toBe(200);
  expect((await server.get("/v1/songs/Song%20a1")).status).toBe(404);
  for (const spy of spies) expect(spy).not.toHaveBeenCalled();

  await server.post("/v1/recommendations", plain);
  expect(spies[0]).toHaveBeenCalledOnce();
  await put(server, [{ item: "a1", title: "Renamed" }]);
  expect(spies.at(-1)).not.toHaveBeenCalled();
  for (const spy of spies) spy.mockRestore();
});

test("on a large catalogue, only a model of factors alone ranks on the main thread", async () => {
  const many = Array.from({ length: 50_000 }, (_, item) => ({ item }));
  const isOnMain = async (options) => {
    const model = await loadRecommender(await trainRecs({ ...options, items: undefined }));
    return [model, model.changeCatalogue({ songs: many })].map(ranksOnMainThread);
  };
  expect([await isOnMain({}), await isOnMain({ model: "item-knn" })]).toEqual([
    [true, true],
    [true, false],
  ]);
});

test("a play counts under the route and version of its list, on whichever instance it arrives", async () => {
  const folder = await trainRecs();
  const replica = await startServer(folder, { readOnly: true });
  const writer = await startServer(await trainRecs({ factors: 3 }));
  const { recommender } = (await replica.get("/v1/info")).body;
  expect(recommender.data).toMatchObject({ users: recommender.users, items: 30 });
  expect(Date.now() - Date.parse(recommender.trainedAt)).toBeLessThan(600_000);
  expect((await writer.get("/v1/info")).body.recommender.version).not.toBe(recommender.version);

  const ask = async () => (await replica.post("/v1/radio", { user: "u0", k: 4 })).body;
  const [{ list, model }, second] = [await ask(), await ask()];
  expect([model, second.list === list]).toEqual([recommender.version, false]);
  const play = { user: "u0", item: "a1", list };
  const skips = [{ value: -1 }, { msPlayed: 900 }].map((how) => ({ ...play, ...how }));
  const repeated = { ...play, id: 1 };
  await writer.post("/v1/plays", [repeated, repeated, ...skips, { ...play, list: "mine" }]);
  const count = (server, outcome, labels = `route="radio",version="${model}"`) =>
    server.metric(`earmark_list_songs_total{${labels},outcome="${outcome}"}`);
  expect(await count(replica, "shown")).toBe(8);
  expect([await count(writer, "played"), await count(writer, "skipped")]).toEqual([1, 2]);
  expect(await count(writer, "played", 'route="other",version="other"')).toBe(1);
});

test("whatever plays cite, the labels stay few, and the version being served has its own", async () => {
  const version = fc.stringMatching(/^[a-f\d]{12}$/);
  const cited = fc.oneof(
    fc.string(),
    version.map((version) => createListId({ route: "radio", version })),
  );
  const property = fc.asyncProperty(fc.array(cited, { minLength: 80 }), version, async (lists, served) => {
    const metrics = new Metrics();
    const read = async () =>
      (await metrics.registry.getSingleMetric("earmark_list_songs_total").get()).values;
    for (const list of lists) metrics.countCitation(list, "played");
    expect((await read()).reduce((total, { value }) => total + value, 0)).toBe(lists.length);
    metrics.countShown({ route: "mixes", version: served }, 5);
    const values = await read();
    expect(new Set(values.map(({ labels }) => labels.version)).size).toBeLessThanOrEqual(17);
    expect(values).toContainEqual({
      value: 5,
      labels: { route: "mixes", version: served, outcome: "shown" },
    });
  });
  await fc.assert(property, { numRuns: 5 });
});
