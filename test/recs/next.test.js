// The next model, the split by last song, and weights on plays.
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compareRecommenders, loadRecommender, trainRecommender, tuneRecommender } from "../../src/index.js";
import { describeOnRealData, realData, scratchFolder } from "../support/files.js";
import { uniforms } from "../support/uniforms.js";

const toRows = (lists) =>
  lists.flatMap((songs, list) =>
    [...songs].map((song, position) => ({ playlist: `p${list}`, song, position })),
  );
const train = (rows, options) => trainRecommender(rows, { model: "next", holdout: 0, ...options });
const scores = (model, query) =>
  Object.fromEntries(
    model
      .recommend(query, { k: 100 })
      .filter(({ score }) => score > 0)
      .map(({ item, score }) => [item, score]),
  );
const first = (model, query) => model.recommend(query)[0].item;
const minute = (count) => 1_700_000_000 + 60 * count;
/** Walks of five steps round a ring of twelve songs. */
const walks = Array.from({ length: 120 }, (_, start) =>
  [0, 1, 2, 3, 4].map((step) => `s${(start + step) % 12}`),
);

describe("next", () => {
  test("scores as worked by hand", async () => {
    const model = await train(toRows(["abc"]), { novelty: 0 });
    // From a: b is one step on and c is two, in a session of three. From b: a is one step back and c is one on.
    const strength = (own, other) => Math.sqrt((own / 3 ** 0.5) * ((own + other) / 3 ** 0.5) ** -0.7);
    const [fromA, fromB] = [strength(2 ** -0.8, 1), strength(1, 0.5)];
    expect(scores(model, { history: ["a"] }).c).toBeCloseTo(fromA, 6);
    expect(scores(model, { history: ["a", "b"] }).c).toBeCloseTo(fromB + 2 ** -0.6 * fromA, 6);
    expect(scores(model, { history: ["a", "b", "a"] }).c).toBeCloseTo(fromA + 2 ** -0.6 * fromB, 6);
    const { because, rest } = model.explain({ history: ["a", "b"] }, "c");
    expect([because.map(({ item }) => item), Math.abs(rest) < 1e-6]).toEqual([["b", "a"], true]);
  });

  test("continues a playlist, a history, and a playlist with newer plays", async () => {
    const model = await train(toRows(walks));
    expect(first(model, { user: "p0" })).toBe("s5");
    expect(first(model, { history: ["s9", "s3"] })).toBe("s4");
    expect(first(model, { history: ["s3", "s9"] })).toBe("s10");
    expect(scores(model, { user: "p0", history: ["s8"] })).toEqual(
      scores(model, { history: [...walks[0], "s8"] }),
    );
  });

  test("takes its order from positions, else times, else rows", async () => {
    const lists = fc.array(fc.array(fc.constantFrom(..."abcdef"), { minLength: 2, maxLength: 6 }), {
      minLength: 1,
      maxLength: 5,
    });
    await fc.assert(
      fc.asyncProperty(lists, async (songs) => {
        const rows = toRows(songs).map(({ playlist, ...row }) => ({ user: playlist, ...row }));
        const tables = [
          rows.map(({ user, song }) => ({ user, song })),
          rows.toReversed().map((row) => ({ ...row, time: minute(-row.position) })),
          rows.toReversed().map(({ user, song, position }) => ({ user, song, time: minute(position) })),
        ];
        const found = [];
        for (const table of tables) {
          const byItem = Object.entries(
            scores(await train(table, { positionColumn: "position" in table[0] ? "position" : undefined }), {
              history: [songs[0][0]],
            }),
          );
          found.push(Object.fromEntries(byItem.map(([item, score]) => [item, score.toFixed(4)])));
        }
        expect(found.slice(1)).toEqual([found[0], found[0]]);
      }),
      { numRuns: 8 },
    );
  });

  test("learns no pair across a pause or between one user's playlists", async () => {
    const log = [0, 3, 60, 63].map((at, step) => ({ user: "ann", song: "abcd"[step], time: minute(at) }));
    const lists = [..."acbd"].map((song, step) => ({ user: "ann", song, playlist: `list ${step % 2}` }));
    for (const rows of [log, lists])
      expect(Object.keys(scores(await train(rows), { history: ["a"] }))).toEqual(["b"]);
    expect(Object.keys(scores(await train(log, { sessionGap: 90 }), { history: ["a"] }))).toEqual([
      "b",
      "c",
      "d",
    ]);
  });

  test("an update equals a fresh fit, and a removed user leaves nothing", async () => {
    const log = walks.slice(0, 12).flatMap((songs, user) =>
      songs.map((song, step) => ({
        user: `u${user}`,
        song,
        time: minute(step + (user % 2 && step > 2 ? 99 : 0)),
      })),
    );
    const [early, late] = [log.filter((_, at) => at % 5 < 3), log.filter((_, at) => at % 5 >= 3)];
    const secret = ["s1", "secret"].map((song, step) => ({ user: "gone", song, time: minute(step) }));
    const folder = join(scratchFolder(), "model");
    await (await train([...early, ...secret])).save(folder);
    const updated = await (await loadRecommender(folder)).update(late, { removeUsers: ["gone"] });
    const fresh = await train(log);
    for (const user of fresh.users()) expect(scores(updated, { user })).toEqual(scores(fresh, { user }));
    expect([...updated.items()]).not.toContain("secret");
  });

  test("is scored on each list's last new song, beside order-blind baselines", async () => {
    const { result } = await compareRecommenders(toRows([...walks, ["s1", "s2", "s3", "s1"], ["s1", "s1"]]), {
      model: "next",
      reverse: 0,
    });
    expect(result.split).toEqual({ method: "last", trainPairs: 4 * 120 + 3, testPairs: 121 });
    expect(result.models[0].metrics).toMatchObject({ "hr@5": 1, "mrr@5": 1, "ndcg@10": 1 });
    expect(result.orderBlindBaseline.metrics["mrr@5"]).toBeLessThan(0.9);
    expect(result.baseline.metrics["hr@5"]).toBeLessThan(0.9);
  });

  test.each(["last", "user", "time"])("the %s split shows it no held-out play", async (split) => {
    // These songs are drawn at random, so only a leak could find the held-out ones.
    const random = uniforms(5);
    const rows = Array.from({ length: 1800 }, (_, at) => ({
      user: `u${at % 300}`,
      song: `s${Math.floor(400 * random())}`,
      time: minute(at / 300),
    }));
    const { result, models } = await compareRecommenders(rows, { model: "next", split, k: 10 });
    expect(result.evaluation.users).toBeGreaterThan(290);
    expect(result.models[0].metrics["hr@10"]).toBeLessThan(0.1);
    const [history, last] = [[0, 1, 2, 3, 4].map((step) => rows[300 * step].song), rows[1500].song];
    expect(first(models[0], { history })).toBe(last);
  });

  test("is tuned on last songs", async () => {
    const { result } = await tuneRecommender(toRows(walks), {
      model: "next",
      grid: { reverse: [1, 0], recency: [0] },
      folds: 2,
    });
    expect(result.tuning.trials[0]).toMatchObject({
      options: { reverse: 0 },
      metrics: { "ndcg@10": { mean: 1 } },
    });
  });

  test("is mentioned when another model is trained on ordered plays, and only then", async () => {
    const counts = [{ user: "ann", song: "a", plays: 2, time: minute(0) }];
    for (const [rows, isMentioned] of [
      [toRows(walks), true],
      [counts, false],
    ]) {
      const notices = [];
      await train(rows, { model: "popular", onNotice: (notice) => notices.push(notice) });
      expect(notices.join().includes('model: "next"')).toBe(isMentioned);
    }
  });
});

describeOnRealData("next on radio playlists", () => {
  test("reaches its documented NDCG@10", async () => {
    const [training, held] = ["train", "test"].map((part) => realData("splits", `yesradio-${part}.tsv.gz`));
    const { result } = await compareRecommenders(training, { model: "next", test: held });
    expect(result.models[0].metrics["ndcg@10"]).toBeGreaterThan(0.08);
  });
});

describe("weights on plays", () => {
  const day = (count) => minute(1440 * count);
  const play = (user, song, time, event = "play") => ({ user, song, time, event });
  const values = (model, user) =>
    Object.fromEntries(model.userHistory(user).map(({ item, value }) => [item, value]));

  test("a half-life and event weights multiply, in training and in updates", async () => {
    const rows = [
      play("ann", "a", day(0), "like"),
      play("ann", "b", day(10)),
      play("ann", "b", day(20)),
      play("ann", "c", day(20), "Skip"),
    ];
    const model = await train(rows, {
      model: "popular",
      halfLife: 10,
      eventWeights: { like: 8, skip: -1 },
      minPlays: 4,
    });
    expect(values(model, "ann")).toEqual({ a: 2, b: 1.5, c: -1 });
    const updated = await model.update([play("ann", "b", day(30), "like")]);
    expect(values(updated, "ann")).toEqual({ a: 1, b: 8.75, c: -0.5 });
  });

  test.each(["als", "ease", "item-knn", "user-knn", "popular"])(
    "%s follows a change of taste",
    async (model) => {
      const fans = (taste, time) =>
        Array.from({ length: 12 }, (_, user) =>
          [0, 1, 2, 3].map((song) => play(`${taste} fan ${user}`, taste + ((user + song) % 6), day(time))),
        ).flat();
      const rows = [
        ...fans("old", 98),
        ...fans("old", 98),
        ...fans("new", 100),
        ...["old0", "old1", "old2", "old3"].map((song) => play("ann", song, day(0))),
        play("ann", "new0", day(100)),
      ];
      const options = { model, ...(model === "als" && { factors: 2 }) };
      expect(first(await train(rows, options), { user: "ann" })).toMatch(model === "popular" ? /./ : /old/);
      expect(first(await train(rows, { ...options, halfLife: 1 }), { user: "ann" })).toMatch(/new/);
    },
  );

  test.each([
    [{ halfLife: 5 }, [{ user: "ann", song: "a" }], /no times.*timeColumn/],
    [{ eventWeights: { like: 2 } }, [{ user: "ann", song: "a" }], /no event types.*eventColumn/],
    [{ eventWeights: { love: 2 } }, [play("ann", "a", day(0))], /none of the events.*"play"/],
    [{ halfLife: 5, explicit: true }, [], /halfLife applies to plays/],
  ])("%j is refused where it cannot apply", async (options, rows, message) => {
    await expect(train(rows, { model: "als", ...options })).rejects.toThrow(message);
  });
});
