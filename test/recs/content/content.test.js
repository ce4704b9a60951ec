import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { SIGNALS, startTerm } from "../../../src/recs/content/model.js";
import { findRelatedGroups } from "../../../src/recs/content/related.js";
import { createGroupSource } from "../../../src/recs/content/open.js";
import { findPeriods } from "../../../src/recs/content/groups.js";
import { raiseNewArtists } from "../../../src/recs/ranking/new-artists.js";
import { getEngine, loadRecommender, withState } from "../../../src/recs/recommender.js";
import { compareRecommenders, trainRecommender } from "../../../src/workflows/recs.js";
import { formatRecsTraining } from "../../../src/workflows/text/recs/training.js";
import { scratchFolder } from "../../support/files.js";
import { artistOf, fans } from "./world.js";

const { plays, items, features, test: later } = fans();
const quick = { threads: 1, factors: 8, reg: 0.1, iterations: 4 };
const ids = (list) => list.map(({ item }) => item);
const used = ({ signals }) => signals.filter(({ isUsed }) => isUsed).map(({ signal }) => signal);

let result, model, plain, everySignal;

/** The model with a term for every personal signal, whether or not validation would keep it. */
async function withEverySignal(trained) {
  const { state, catalogue } = getEngine(trained);
  const signals = Object.keys(SIGNALS).filter((signal) => !["sound", "artistPopularity"].includes(signal));
  const periods = findPeriods(catalogue);
  const related = await findRelatedGroups(
    signals,
    state.histories,
    createGroupSource(catalogue, { periods }),
    {},
  );
  const terms = signals
    .map(startTerm)
    .map(({ signal, weights }) => ({ signal, weights: weights.with(5, 0.4) }));
  const side = { terms, scale: 0.2 };
  return withState(trained, {
    ...state,
    content: { ...state.content, played: side, unplayed: side, periods, related },
  });
}

beforeAll(async () => {
  ({
    result,
    models: [model],
  } = await compareRecommenders(plays, { ...quick, items }));
  plain = await compareRecommenders(plays, { ...quick, items, catalogue: false });
  everySignal = await withEverySignal(model);
});

describe("training", () => {
  test("uses the signals that help, says which, and scores higher than without them", () => {
    const [{ catalogue, metrics }] = result.models;
    expect(used(catalogue.played)).toEqual(expect.arrayContaining(["artist", "album"]));
    expect(metrics["ndcg@10"]).toBeGreaterThan(1.3 * plain.result.models[0].metrics["ndcg@10"]);
    expect(formatRecsTraining(result)).toMatch(/Played songs: with artists.*albums/);
    expect(result.unplayed).toMatchObject({ data: { placed: 80 }, evaluation: { method: "songs" } });
    expect(plain.result.models[0].catalogue).toBeUndefined();
    expect(plain.models[0].unplayedCount).toBe(0);
  });

  test("a catalogue that says nothing about taste changes no list", async () => {
    const noise = await compareRecommenders(plays, { ...quick, items: fans({ isTrue: false }).items });
    expect(used(noise.result.models[0].catalogue.played)).toEqual([]);
    expect(ids(noise.models[0].recommend({ user: "u1" }))).toEqual(
      ids(plain.models[0].recommend({ user: "u1" })),
    );
  });

  test.each([{ rules: "spark" }, { rules: "implicit" }, { explicit: true }])(
    "%o is left as it is",
    async (options) => {
      const [named, bare] = await Promise.all(
        [{ items }, {}].map((more) => trainRecommender(plays, { ...quick, holdout: 0, ...options, ...more })),
      );
      expect(named.recommend({ user: "u1" })).toMatchObject(bare.recommend({ user: "u1" }));
      expect(named.unplayedCount).toBe(0);
    },
  );

  test("another base model gets the same help, and ranks the unplayed songs of a test table", async () => {
    const options = { model: "item-knn", threads: 1, items, features, test: later };
    const {
      result: tested,
      models: [knn],
    } = await compareRecommenders(plays, options);
    expect(used(tested.models[0].catalogue.played)).toContain("artist");
    expect(tested.unplayed.evaluation.metrics["ndcg@10"]).toBeGreaterThan(0.6);
    expect((await knn.evaluate(later)).unplayed).toEqual(tested.unplayed.evaluation);
  });

  test("sound carries an artist whom nobody has played, with no factors to place songs among", async () => {
    const knn = await trainRecommender(plays, { model: "item-knn", threads: 1, holdout: 0, features });
    const grown = await knn.withSongs([0, 1, 2, 3].map((tempo) => ({ id: `demo-${tempo}`, tempo, hum: 0 })));
    const only = [0, 1, 2, 3].map((tempo) => `demo-${tempo}`);
    const firsts = [0, 1, 2, 3].map((at) => grown.recommend({ user: `u${at}` }, { new: true, only })[0].item);
    expect(firsts).toEqual(only);
  });
});

describe("scores", () => {
  test("a term is the formula, worked by hand", async () => {
    const rows = ["a1", "a2", "b1"].flatMap((item, at) =>
      ["ann", "bob", "cy"].slice(at).map((user) => ({ user, item })),
    );
    const songs = ["a1", "a2", "a3", "b1", "b2"].map((item) => ({ item, artist: item[0] }));
    const small = await trainRecommender(rows, { model: "popular", holdout: 0, items: songs });
    const { state } = getEngine(small);
    const unplayed = { terms: [{ signal: "artist", weights: [Math.log(3), 2, -1, 1, 0, 0] }], scale: 0.5 };
    const worked = withState(small, { ...state, content: { ...state.content, unplayed } });
    // Artist a has 2 songs and 5 of the 6 plays, and b has 1 of each. cy has 3 songs, 2 of them by a.
    const centre = Math.exp((5 * Math.log(3) + Math.log(2)) / 6);
    expect(worked.predict({ user: "cy" }, "a3")).toBeCloseTo(0.5 * 3 * 2 ** 2 * (16 / 3) * (3 / centre), 4);
    expect(worked.predict({ user: "ann" }, "b2")).toBe(0);
  });

  test("a list is the top of every song's own score, whatever its length, filter or listener", () => {
    const all = [...everySignal.items()];
    const song = fc.constantFrom(...all.filter((item) => item.startsWith("s")));
    const query = fc.oneof(
      fc.integer({ min: 0, max: 149 }).map((at) => ({ user: `u${at}` })),
      fc.record({ history: fc.uniqueArray(song, { minLength: 1, maxLength: 6 }) }),
    );
    const options = fc.record({
      k: fc.integer({ min: 1, max: 70 }),
      new: fc.boolean(),
      where: fc.constantFrom(undefined, { genre: "jazz" }, { year: { gte: 1997 } }),
    });
    const property = fc.property(query, options, (who, asked) => {
      const list = everySignal.recommend(who, { ...asked, balance: false });
      const whole = everySignal.recommend(who, { ...asked, k: 2000, balance: false });
      expect(list).toEqual(whole.slice(0, asked.k));
      const heard = new Set(who.history ?? ids(everySignal.userHistory(who.user)));
      const others = all.filter((item) => item.startsWith(asked.new ? "n" : "s") && !heard.has(item));
      const scores = asked.where
        ? []
        : others.map((item) => everySignal.predict(who, item)).sort((a, b) => b - a);
      scores.slice(0, asked.k).forEach((score, at) => expect(list[at].score).toBeCloseTo(score, 5));
    });
    fc.assert(property, { numRuns: 25, seed: 1 });
  });

  test.each([false, true])(
    "batches, audiences and explanations agree with the list (new: %s)",
    async (isNew) => {
      const list = everySignal.recommend({ user: "u7" }, { new: isNew });
      const [{ item, score }] = list;
      for await (const rows of everySignal.recommendInBatches(["u7"], { new: isNew }))
        expect(rows).toMatchObject(list);
      for await (const [row] of everySignal.predictInBatches([{ user: "u7", item }]))
        expect(row.score).toBeCloseTo(score, 5);
      for (const listener of everySignal.audience(item))
        expect(listener.score).toBeCloseTo(everySignal.predict({ user: listener.user }, item), 5);
      const explained = everySignal.explain({ user: "u7" }, item, { k: 100 });
      expect(explained.score).toBeCloseTo(score, 5);
      expect(Math.abs(explained.rest)).toBeLessThan(0.1 * score);
      expect(explained.reasons.map(({ reason }) => reason)).toContain("you play this artist");
    },
  );
});

describe("new releases", () => {
  const favourite = () => artistOf(model.recommend({ user: "u3" }, { new: true })[0].item);
  const release = () => ({
    ...items.find(({ artist }) => artist === favourite()),
    item: "fresh",
    title: "Fresh",
    artist: favourite().toUpperCase(),
  });

  test("need only a row, in a change of the catalogue or an update, and move no other score", async () => {
    const changed = model.changeCatalogue({ songs: [release()] });
    const updated = await model.update([], { items: [release()] });
    const untrained = plain.models[0].changeCatalogue({ songs: [release()] });
    for (const each of [changed, updated, untrained])
      expect(each.recommend({ user: "u3" }, { new: true, k: 6 })).toContainEqual(
        expect.objectContaining({ item: "fresh", source: "catalogue" }),
      );
    const mixed = { newShare: 0.5, exclude: ["fresh"] };
    expect(changed.recommend({ user: "u3" }, mixed)).toEqual(model.recommend({ user: "u3" }, mixed));
    expect(changed.similar({ item: "fresh" })[0].artist).toBe(favourite());
    expect(changed.radio({ items: ["fresh"] }, { k: 5 })).toHaveLength(5);
  });

  test("an edit of a played song's artist moves its score", () => {
    const [{ item, score }] = model.recommend({ user: "u3" });
    const edited = model
      .changeCatalogue({ songs: [release()] })
      .changeCatalogue({ songs: [{ item, artist: "Nobody" }] });
    expect(edited.predict({ user: "u3" }, item)).toBeLessThan(0.8 * score);
  });

  test("an update counts new plays at once, and learns again once the data has grown", async () => {
    const few = await trainRecommender(plays.slice(0, 100), { ...quick, holdout: 0, items });
    expect(getEngine(few).state.content.played.terms).toEqual([]);
    const one = await few.update([{ user: "zoe", item: "s-39-1" }]);
    expect(one.recommend({ user: "zoe" }, { new: true })[0].artist).toBe("Artist 39");
    const grown = await one.update(plays.slice(100));
    expect(getEngine(grown).state.content.played.terms[0].signal).toBe("artist");
  });

  test("related artists keep nothing of a user who is removed", async () => {
    const joined = await withEverySignal(
      await model.update(
        ["s-0-", "s-1-"].map((start) => ({
          user: "odd",
          item: ids(items).find((item) => item.startsWith(start)),
        })),
      ),
    );
    const links = (each) => getEngine(each).state.content.related.artist.weights.indices.length;
    expect(links(await joined.removeUsers(["odd"]))).toBe(links(joined) - 2);
  });

  test("survive saving", async () => {
    const folder = scratchFolder();
    await everySignal.save(folder);
    const mixed = [{ user: "u3" }, { newShare: 0.5 }];
    expect((await loadRecommender(folder)).recommend(...mixed)).toEqual(everySignal.recommend(...mixed));
  });
});

describe("new artists", () => {
  test("every prefix has its share, and no song comes twice", () => {
    const ranking = fc.uniqueArray(fc.nat(60), { maxLength: 40 });
    const property = fc.property(
      ranking,
      fc.nat(20),
      fc.double({ min: 0, max: 1, noNaN: true }),
      (songs, k, share) => {
        const isFresh = (song) => song % 3 === 0;
        const best = songs.slice(0, k);
        const fresh = songs.filter(isFresh).slice(0, k);
        const list = raiseNewArtists(best, fresh, share).map((at) => [...best, ...fresh][at]);
        expect(new Set(list).size).toBe(best.length);
        list.forEach((_, at) =>
          expect(list.slice(0, at + 1).filter(isFresh).length).toBeGreaterThanOrEqual(
            Math.min(fresh.length, Math.round(share * (at + 1))),
          ),
        );
        if (share === 0) expect(list).toEqual(best);
      },
    );
    fc.assert(property, { seed: 2 });
  });

  test("the reported share is that of the lists, with and without the control", async () => {
    const heldOut = [{ user: "u5", item: model.recommend({ user: "u5" })[0].item }];
    const known = new Set(model.userHistory("u5").map(({ artist }) => artist));
    const shares = [];
    for (const newArtists of [0, 0.5]) {
      const list = model.recommend({ user: "u5" }, { newArtists });
      const { metrics } = await model.evaluate(heldOut, { newArtists });
      expect(metrics["newArtists@10"]).toBe(list.filter(({ artist }) => !known.has(artist)).length / 10);
      shares.push(metrics["newArtists@10"]);
    }
    expect(shares[0]).toBeLessThan(0.5);
    expect(shares[1]).toBe(0.5);
  });
});
