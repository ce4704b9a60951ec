// Updating a model with the last tenth of its plays, beside fitting it afresh on all of them. Real data.
import { startTimer } from "../../dist/core/control.js";
import { gather, sequence } from "../../dist/core/memory.js";
import { Random } from "../../dist/compute/random.js";
import { compareRecommenders, readPlays, trainRecommender } from "../../dist/index.js";

const LATE_SHARE = 0.1;

/** Some rows of a table, with only the users and songs that they hold. */
function selectRows(plays, rows) {
  const renumber = (ids, positions) => {
    const used = new Map();
    const codes = gather(positions, rows);
    codes.forEach((id, row) => (codes[row] = used.get(id) ?? used.set(id, used.size).size - 1));
    return [ids.select(used.keys()), codes];
  };
  const [[users, user], [items, item]] = [
    renumber(plays.users, plays.user),
    renumber(plays.items, plays.item),
  ];
  const { source, format, skipped } = plays;
  return { source, format, skipped, users, user, items, item, value: gather(plays.value, rows) };
}

/** The late rows are the latest by time, or a random tenth where the table has no times. */
async function readParts(path) {
  const plays = await readPlays(path);
  const order = new Random(1).shuffle(sequence(plays.user.length));
  if (plays.time) order.sort((a, b) => plays.time[a] - plays.time[b]);
  const cut = Math.round((1 - LATE_SHARE) * order.length);
  return [order, order.subarray(0, cut), order.subarray(cut)].map((rows) => selectRows(plays, rows));
}

async function scoreModel(model, test, k) {
  const { metrics } = await model.evaluate(test, { k, evalUsers: "all", sampleUsers: 0 });
  return { [`ndcg@${k}`]: metrics[`ndcg@${k}`] };
}

/** Both sides first fit the early rows, so both meet warm threads. */
export async function updateSide({ train, test, model, k, isFresh }) {
  const [all, early, late] = await readParts(train);
  const options = { model, holdout: 0 };
  const before = await trainRecommender(early, options);
  if (isFresh) {
    const { result, models } = await compareRecommenders(all, options);
    return { seconds: result.models[0].seconds.fit, quality: await scoreModel(models[0], test, k) };
  }
  const elapsed = startTimer();
  const updated = await before.update(late);
  return { seconds: elapsed(), quality: await scoreModel(updated, test, k) };
}

const sets = [
  ["movielens", "csv", 10, ["als", "item-knn"]],
  ["lastfm", "tsv", 10, ["als", "item-knn", "ease"]],
  ["taste", "tsv.gz", 10, ["als"]],
  ["cds", "tsv.gz", 20, ["item-knn"]],
];

export default function (bench) {
  for (const [name, extension, k, models] of sets) {
    const [train, test] = ["train", "test"].map((part) =>
      bench.realData("splits", `${name}-${part}.${extension}`),
    );
    for (const model of train ? models : []) {
      const side = (isFresh) => bench.node(import.meta.url, updateSide, { train, test, model, k, isFresh });
      bench.compare(`The last tenth arrives late: ${model}, ${name}`, {
        "Fresh fit": side(true),
        Update: side(false),
      });
    }
  }
}
