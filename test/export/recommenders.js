import { expect } from "vitest";
import { Random } from "../../src/compute/random.js";

/** Generated plays or ratings of 60 songs by users of three tastes. */
export function generatedPlays({ users = 80, explicit = false } = {}) {
  const random = new Random(3);
  return Array.from({ length: 9 * users }, (_, at) => {
    const user = at % users;
    const song = random.uniform() < 0.7 ? 20 * (user % 3) + random.below(20) : random.below(60);
    const value = explicit ? 1 + random.below(5) : Math.ceil(Math.exp(3 * random.uniform()));
    return { user: `listener-${user}`, item: `song-${song}`, [explicit ? "rating" : "plays"]: value };
  });
}

/** What `recommender` gives for a request to its export, deep enough to hold any song that ties for last. */
export function earmarkList(recommender, about, { history, values, k = 10, user = -1 }) {
  const songs = history.map((song, at) => ({ item: about.items[song], value: values[at] }));
  return recommender.recommend(user < 0 ? { history: songs } : { user: about.users[user] }, { k: k + 50 });
}

/** The same songs in the same order, but for those whose scores differ only by rounding. */
export function expectSameList(actual, expected, about, k = 10) {
  const tolerance = 2e-5 * Math.max(...expected.map(({ score }) => Math.abs(score)));
  expect(new Set(actual.items).size).toBe(Math.min(k, expected.length));
  actual.items.forEach((song, rank) => {
    const own = expected.find(({ item }) => item === about.items[song]);
    expect(own, `${about.items[song]} at rank ${rank + 1}`).toBeDefined();
    expect(Math.abs(own.score - expected[rank].score)).toBeLessThanOrEqual(tolerance);
    expect(Math.abs(actual.scores[rank] - own.score)).toBeLessThanOrEqual(tolerance);
  });
}
