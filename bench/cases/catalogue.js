// What conditions and searches cost on a large catalogue, and what covering tastes costs in quality.
import { Random } from "../../dist/compute/random.js";
import { startTimer } from "../../dist/core/control.js";
import { formatCount } from "../../dist/core/text.js";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { loadRecommender, ndcg, readPlays, trainRecommender } from "../../dist/index.js";

const CALLS = 200;
const USERS = 20_000;
const WORDS = "rain love night road fire blue heart river gold wild time dream light stone home".split(" ");

/** Every song has two plays, and the popular ones many more. */
async function trainGenerated(songs, out) {
  const random = new Random(1);
  const rows = 6 * songs;
  const user = Int32Array.from({ length: rows }, () => random.below(USERS));
  const item = user.map((_, row) => (row < 2 * songs ? row % songs : songs * random.uniform() ** 4));
  const name = (number) => `${WORDS[number % 15]} ${WORDS[(number >> 4) % 15]} ${number.toString(36)}`;
  const items = Array.from({ length: songs }, (_, id) => ({
    id,
    title: name(id),
    artist: name(random.below(songs / 10)),
    explicit: random.uniform() < 0.2,
    released: `${1960 + random.below(66)}-06-01`,
  }));
  await trainRecommender(
    { user, item },
    { items, holdout: 0, factors: 64, iterations: 2, rules: "implicit", out },
  );
}

/** The first call builds whatever is kept, and is timed apart. */
export async function callSide({ folder, call }) {
  const model = await loadRecommender(folder);
  const only = Array.from({ length: 0.4 * model.itemCount }, (_, at) => String(2 * at));
  const run = {
    plain: (user) => model.recommend({ user }),
    condition: (user) => model.recommend({ user }, { where: { explicit: false, released: { gte: 2000 } } }),
    ids: (user) => model.recommend({ user }, { only }),
    search: (at) => model.findSongs(`${WORDS[at % 15]} ${WORDS[(at * 7) % 15].slice(0, 3)}`),
  }[call];
  const first = startTimer();
  run(CALLS);
  const quality = { "first call, s": first() };
  const elapsed = startTimer();
  for (let at = 0; at < CALLS; at++) run(at);
  return { seconds: elapsed(), quality };
}

/** Each user's training songs are passed as a history, and their test songs are the truth. */
export async function balanceSide({ train, test, balance }) {
  const model = await trainRecommender(train, { holdout: 0 });
  const { users, items, user, item } = await readPlays(test);
  const heldOut = Array.from({ length: users.size }, () => []);
  user.forEach((who, row) => heldOut[who].push(items.idAt(item[row])));
  const elapsed = startTimer();
  const scores = heldOut.flatMap((truth, who) => {
    const history = model.userHistory(users.idAt(who));
    if (history.length < 20) return [];
    return ndcg(
      truth,
      model.recommend({ history }, { balance }).map((song) => song.item),
      { k: 10 },
    );
  });
  return { seconds: elapsed(), quality: { "ndcg@10": scores.reduce((a, b) => a + b) / scores.length } };
}

/** Trains it the first time. */
export async function findGeneratedModel(bench) {
  const songs = Math.round(500_000 * bench.scale);
  const folder = join(bench.cacheFolder, `catalogue-${songs}`);
  if (!existsSync(folder)) await trainGenerated(songs, folder);
  return { folder, songs };
}

export default async function (bench) {
  const { folder, songs } = await findGeneratedModel(bench);
  const side = (call) => bench.node(import.meta.url, callSide, { folder, call });
  bench.compare(`${CALLS} calls, ${formatCount(songs)} songs, generated`, {
    "A plain list": side("plain"),
    "With two conditions": side("condition"),
    "With `only` two fifths of the ids": side("ids"),
    "A search of two words": side("search"),
  });
  for (const name of ["lastfm-%.tsv", "taste-%.tsv.gz", "movielens-%.csv"]) {
    const [train, test] = ["train", "test"].map((part) => bench.realData("splits", name.replace("%", part)));
    if (!train) continue;
    const list = (balance) => bench.node(import.meta.url, balanceSide, { train, test, balance });
    bench.compare(`Histories of 20 songs or more, ${name.split("-")[0]}`, {
      "The ranking alone": list(false),
      "Covering tastes": list(true),
    });
  }
}
