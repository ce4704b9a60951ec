// What every store of the server's state must do. `newState` gives the options that name a new, empty state.
import { setTimeout } from "node:timers/promises";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { loadRecommender } from "../../dist/index.js";
import { getInfo } from "../../dist/recs/recommender.js";
import { publishModel } from "../../dist/server/index.js";
import { DeletedUsers } from "../../dist/server/state/store.js";
import {
  countsOf,
  openStore,
  openWriter,
  plays,
  readRecords,
  readState,
  startServer,
  trainRecs,
  waitFor,
} from "./support.js";

const TIME = "2024-05-01T12:00:00.123Z";
const makePlay = (user, id) => ({ user, item: "song", value: 1, time: TIME, id });

/**
 * The fixtures are never regenerated. In the published model "ann" has played song1, song2 is taken down and "user3"
 * is deleted. Only the log has the plays of "bob", a new title for song1 and the deletion of "user4".
 */
export async function expectFixtureState(folder, state) {
  const { recommender, writer } = await openWriter(folder, state);
  expect(await writer.addPlays(["p2", "p3"].map((id) => ({ user: "ann", item: "song1", id })))).toEqual([]);
  const { model } = recommender;
  expect([countsOf(model, "ann"), countsOf(model, "bob")]).toEqual([{ song1: 2 }, { song3: 1 }]);
  expect([model.song("song1").title, model.song("song2")]).toEqual(["Renamed", undefined]);
  expect(["user2", "user3", "user4"].filter((user) => model.hasUser(user))).toEqual(["user2"]);
}

export function testStore(newState) {
  async function open(state) {
    const store = await openStore(state);
    onTestFinished(() => store.close().catch(() => {}));
    return store;
  }

  test("records come back as they were written, in one sequence, and after reopening", async () => {
    const state = await newState();
    let store = await open(state);
    const texts = ["'); DROP TABLE plays; --", '\\"{,}', "NULL", "歌 🎵", "\u00a0", "$1"];
    const plays = texts.map((text, at) => ({
      ...{ user: text, item: text, id: text, event: text, list: text },
      ...{ value: [0.1, -1e9, 1 / 3][at % 3], msPlayed: at / 2 },
      time: [TIME, "0000-01-01T00:00:00.000Z", "9999-12-30T23:59:59.999Z"][at % 3],
    }));
    const songs = [
      {
        action: "put",
        item: texts[0],
        columns: { title: "a\0b", album: null, regions: ["DE"], explicit: false },
      },
      { action: "remove", item: texts[1] },
    ];
    await store.addPlays(plays);
    await store.changeSongs(songs);
    await store.deleteUser("a stranger", false);
    for (const isReopened of [false, true]) {
      if (isReopened) store = await store.close().then(() => open(state));
      const log = await readRecords(store);
      expect(log.plays).toEqual(plays.map((play, at) => ({ ...play, seq: at + 1 })));
      expect(log.songs).toEqual(songs.map((song, at) => ({ ...song, seq: at + 7 })));
      expect(log.deletions).toMatchObject([{ seq: 9 }]);
      expect(await readRecords(store, 5, 7)).toEqual({
        plays: [log.plays[5]],
        songs: [log.songs[0]],
        deletions: [],
      });
    }
  });

  test("under any mix of concurrent writes, an id counts once and a deletion voids just the earlier plays", async () => {
    const store = await open(await newState());
    const user = fc.constantFrom("ann", "bob");
    const batch = fc.array(fc.tuple(user, fc.constantFrom(undefined, "a", "b", "c\0", "\ud800")), {
      maxLength: 5,
    });
    let round = 0;
    const property = fc.asyncProperty(fc.array(batch, { maxLength: 4 }), user, async (batches, leaver) => {
      const { seq: start } = await store.status();
      round++;
      const sent = batches.map((pairs) =>
        pairs.map(([name, id]) => makePlay(name + round, id && id + round)),
      );
      const areNew = (await Promise.all(sent.map((plays) => store.addPlays(plays)))).flat();
      const kept = sent.flat().filter((_, at) => areNew[at]);
      expect(kept).toHaveLength(new Set(sent.flat().map((play) => play.id ?? play)).size);

      const { isKnown } = await store.deleteUser(leaver + round, false);
      expect(isKnown).toBe(kept.some((play) => play.user === leaver + round));
      await store.addPlays([makePlay(leaver + round)]);
      const { plays, deletions } = await readRecords(store, start);
      const deleted = new DeletedUsers(store.salt, deletions);
      const usersOf = (rows) => rows.map((play) => play.user).sort();
      const expected = [...kept.filter((play) => play.user !== leaver + round), { user: leaver + round }];
      expect(usersOf(plays.filter((play) => !deleted.voids(play)))).toEqual(usersOf(expected));
    });
    await fc.assert(property, { numRuns: 15 });
  });

  test("a model is published whole, and only over the one that its publisher started from", async () => {
    const state = await newState();
    const store = await open(state);
    const model = await loadRecommender(await trainRecs());
    const source = { checksum: "trained", seq: 0 };
    async function publish(next, previous) {
      let publication;
      await store.whileUpdating(
        async () => void (publication = await store.publish({ ...next, source }, previous)),
      );
      return publication;
    }
    expect(await store.loadModel()).toBeUndefined();
    const first = await publish({ model, seq: 0 });
    await store.addPlays([makePlay("ann")]);
    const second = await publish({ seq: 1 }, first);
    expect(second).toEqual({ ...first, seq: 1 });
    for (const stale of [first, undefined]) {
      await expect(publish({ model, seq: 1 }, stale)).rejects.toThrow(/Another model was published/);
    }
    const loaded = await (await store.close().then(() => open(state))).loadModel();
    expect(loaded.publication).toEqual(second);
    expect(loaded.model.recommend({ user: "u0" })).toEqual(model.recommend({ user: "u0" }));
  });

  test("plays enter the model as training would weigh them, and the version stays", async () => {
    const rows = [{ user: "u0", item: "a1", value: 1, event: "like" }, ...plays];
    const folder = await trainRecs({ rows, eventWeights: { like: 3, skip: -1 } });
    const [model, state] = [await loadRecommender(folder), await newState()];
    const posted = [
      { user: "new", item: "a1", event: "Like", list: "list-1" },
      { user: "new", item: "a2", event: "play", msPlayed: 30_000 },
      { user: "new", item: "a3", msPlayed: 29_999 },
      { user: "new", item: "b1", event: "skip" },
    ];
    const waiting = await startServer(folder, state);
    expect((await waiting.post("/v1/plays", posted)).body).toEqual({ accepted: 4 });
    const counts = { a1: 3, a2: 1, b1: -1 };
    const history = Object.entries(counts).map(([item, value]) => ({ item, value }));
    expect(await waiting.list("new")).toEqual(
      model.recommend({ user: "new", history, skips: ["b1"] }, { balance: false }),
    );
    await waiting.close();

    const before = await readState(state);
    const folding = await startServer(folder, { ...state, updateEvery: 0 });
    await waitFor(async () => expect(await folding.metric("earmark_pending_plays")).toBe(0));
    await folding.close();
    const after = await readState(state);
    expect(countsOf(after.model, "new")).toEqual(counts);
    expect(after.plays).toMatchObject(posted);
    expect(getInfo(after.model).training).toEqual(getInfo(before.model).training);
  });

  test("a server does not load the model that it has just published", async () => {
    const { recommender, writer } = await openWriter(await trainRecs(), await newState());
    const { store } = recommender;
    const loadModel = vi.spyOn(store, "loadModel");
    const publish = store.publish.bind(store);
    // The new publication is noticed before its model is swapped in.
    vi.spyOn(store, "publish").mockImplementation((...args) =>
      publish(...args).finally(() => recommender.reload()),
    );
    await writer.deleteUser("u0");
    expect([recommender.model.hasUser("u0"), loadModel.mock.calls]).toEqual([false, []]);
  });

  test("deleting a user who never existed rewrites nothing, and deleting another leaves no trace", async () => {
    const [folder, state] = [await trainRecs(), await newState()];
    const server = await startServer(folder, state);
    await server.post("/v1/plays", [makePlay("u0"), makePlay("u1")]);
    expect((await server.delete("/v1/users/nobody")).status).toBe(204);
    await setTimeout(250);
    expect([await server.metric("earmark_pending_plays"), await server.metric("earmark_updating")]).toEqual([
      2, 0,
    ]);

    expect((await server.delete("/v1/users/u0")).status).toBe(204);
    await server.close();
    const { model, plays } = await readState(state);
    expect([model.hasUser("u0"), plays.map(({ user }) => user)]).toEqual([false, ["u1"]]);
  });

  test("changes to songs hold at once, after a restart and through retraining", async () => {
    const [folder, state] = [await trainRecs(), await newState()];
    let server = await openWriter(folder, state);
    await server.writer.putSongs([
      { item: "a1", title: "Renamed", bpm: 120 },
      { item: "unplayed", title: "Fresh" },
    ]);
    await server.writer.removeSongs(["a2", "a3", "not yet known"]);
    await server.writer.restoreSongs(["a3"]);
    await expect(server.writer.putSongs([{ item: "a1", bpm: "fast" }])).rejects.toThrow(/bpm/);
    await server.writer.addPlays(
      ["a2", "not yet known"].flatMap((item) => ["u0", "u1"].map((user) => ({ user, item }))),
    );
    function expectChanges() {
      const { model } = server.recommender;
      expect([model.song("a1"), model.song("unplayed")]).toMatchObject([
        { title: "Renamed" },
        { title: "Fresh" },
      ]);
      const listed = model.recommend({ history: [] }, { k: 100 }).map(({ item }) => item);
      expect(["a1", "a2", "not yet known"].filter((item) => listed.includes(item))).toEqual(["a1"]);
      return listed;
    }
    expect(expectChanges()).toContain("a3");
    server = await server.close().then(() => openWriter(folder, state));
    expect(expectChanges()).toContain("a3");
    await server.close();

    // The new model has taken down a song of its own accord, which an old restoring must not undo.
    const retrained = await loadRecommender(await trainRecs({ model: "item-knn" }));
    await retrained.changeCatalogue({ remove: ["a3"] }).save(folder);
    if (state.database) await publishModel(folder, state);
    server = await openWriter(folder, state);
    expect(server.recommender.model.name).toBe("item-knn");
    expect(expectChanges()).not.toContain("a3");
  });
}
