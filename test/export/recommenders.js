import { expect } from "vitest";
import { Random } from "../../src/compute/random.js";
import { exportModel } from "../../src/workflows/export.js";
import { trainRecommender } from "../../src/workflows/recs.js";
import { fans } from "../recs/content/world.js";
import { scratchFolder } from "../support/files.js";
import { readJson } from "./support.js";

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
  return recommender.recommend(user < 0 ? { history: songs } : { user: about.users[user] }, {
    k: k + 50,
    balance: false,
  });
}

/** The same songs in the same order, but for those whose scores differ only by rounding. */
export function expectSameList(actual, expected, about, k = 10, precision = 2e-5) {
  const tolerance = precision * Math.max(...expected.map(({ score }) => Math.abs(score)));
  expect(new Set(actual.items).size).toBe(Math.min(k, expected.length));
  actual.items.forEach((song, rank) => {
    const own = expected.find(({ item }) => item === about.items[song]);
    expect(own, `${about.items[song]} at rank ${rank + 1}`).toBeDefined();
    expect(Math.abs(own.score - expected[rank].score)).toBeLessThanOrEqual(tolerance);
    expect(Math.abs(actual.scores[rank] - own.score)).toBeLessThanOrEqual(tolerance);
  });
}

export async function exported({ plays, removed, ...options }, content) {
  const table = plays ?? generatedPlays({ explicit: options.explicit });
  const trained = await trainRecommender(table, { holdout: 0, threads: 1, ...options });
  const recommender = trained.changeCatalogue({ remove: removed });
  const { folder } = await exportModel(recommender, {
    to: "tfjs",
    out: scratchFolder(),
    threads: 1,
    ...content,
  });
  return { recommender, folder, about: readJson(folder, "earmark.json") };
}

const followers = fans();

export const als = { factors: 5, iterations: 3 };

/** The recommenders that every graph format is tested on. */
export const graphRecommenders = [
  ["als", als],
  ["als, too many factors to eliminate", { ...als, factors: 80 }],
  ["als, one factor", { ...als, factors: 1, confidence: "binary" }],
  ["als, bm25", { ...als, confidence: "bm25", regExponent: 0.5 }],
  ["als, Spark's rules", { ...als, rules: "spark" }],
  ["als, implicit's rules on binary data", { ...als, rules: "implicit", alpha: 5, binary: true }],
  ["als, non-negative", { ...als, nonnegative: true }],
  ["als, ratings", { ...als, explicit: true, reg: 1 }],
  ["als, non-negative ratings", { ...als, explicit: true, nonnegative: true, reg: 1 }],
  ["als, counts as ratings", { ...als, rules: "spark", scaleTo: [1, 5] }],
  ["als, with the catalogue", { ...als, plays: followers.plays, items: followers.items }],
  [
    "item-knn, with the catalogue and sound",
    { model: "item-knn", plays: followers.plays, items: followers.items, features: followers.features },
  ],
  ["ease", { model: "ease", countPower: 1 }],
  ["ease, fewer users than songs", { model: "ease", plays: generatedPlays({ users: 20 }) }],
  ["ease, approximate", { model: "ease", exactLimit: 0, blockSize: 10 }],
  ["item-knn", { model: "item-knn", neighbours: 8 }],
  ["item-knn, ratings", { model: "item-knn", explicit: true }],
  ["next", { model: "next", context: 3 }],
  ["popular", { model: "popular" }],
  ["popular, ratings", { model: "popular", explicit: true }],
  ["auto, one model", { model: "auto", choice: "item-knn" }],
  ["a blend", { model: "auto", choice: "0.5 als factors=4 iterations=2 + 0.3 ease + 0.2 item-knn" }],
  [
    "a blend of ratings",
    { model: "auto", explicit: true, choice: "0.6 als factors=4 iterations=2 + 0.4 item-knn" },
  ],
];

export function hardRequests(about) {
  const everything = about.items.map((_, song) => song);
  return [
    { history: [7], values: [4] },
    { history: [30, 0, 12, 5, 21, 9], values: [5, 1, 0, 3, -2, 2.5], k: 1000 },
    { history: [], values: [] },
    { history: [0, 1], values: [0, 0], k: 3 },
    { history: everything, values: everything.map(() => 1) },
  ];
}
