// Answers for many users, songs or pairs: computed on all cores, a little ahead of whoever reads them.
import { type Range, splitRange } from "../../compute/ranges.js";
import { runTask, type Task } from "../../compute/tasks.js";
import { type Control, threadCount } from "../../core/control.js";
import { UsageError } from "../../core/errors.js";
import { sequence, sharedFrom } from "../../core/memory.js";
import { pluralize, formatCount } from "../../core/text.js";
import { reportSkipped } from "../../io/readers/skipped.js";
import type { Plays } from "../../io/tables.js";
import type { Song } from "../catalogue/catalogue.js";
import { listAt } from "../ranking/lists.js";
import { audienceBatch, predictBatch, recommendBatch, type ListRequest } from "./answers.js";
import { type Engine, parseId } from "./engine.js";
import type { AudienceRow, Id, Prediction, RecommendationRow } from "./types.js";

export { audienceBatch, predictBatch, recommendBatch };

const QUERIES_PER_BATCH = 480;
const ROWS_PER_BATCH = 2 ** 15;

const splitBatches = (count: number, rowsEach: number): Range[] =>
  splitRange(count, Math.min(QUERIES_PER_BATCH, ROWS_PER_BATCH / rowsEach));

async function* streamTasks<Input, Result>(
  run: Task<Input, Result>["run"],
  ranges: Range[],
  inputOf: (range: Range) => Input,
  control: Control,
): AsyncGenerator<[Range, Result]> {
  const pending: Promise<Result>[] = [];
  const ahead = 3 * threadCount(control);
  for (let at = 0, started = 0; at < ranges.length; at++) {
    while (started < Math.min(ranges.length, at + ahead)) {
      const result = runTask({ module: import.meta.url, run }, inputOf(ranges[started++]), control);
      // A reader who stops early never awaits the batches that were under way.
      result.catch(() => undefined);
      pending.push(result);
    }
    control.signal?.throwIfAborted();
    yield [ranges[at], await pending.splice(0, 1)[0]];
    control.onProgress?.({ step: "Scoring", done: at + 1, total: ranges.length });
  }
}

function parseIds(ids: readonly Id[], what: "user" | "item"): string[] {
  if (!Array.isArray(ids)) throw new UsageError(`The ${what}s must be an array of ids, or "all".`);
  return ids.map((id) => parseId(id, what));
}

export async function* streamRecommendations(
  engine: Engine,
  wanted: readonly Id[] | "all",
  wish: ListRequest,
  control: Control,
): AsyncGenerator<RecommendationRow[]> {
  const { state, catalogue } = engine;
  const ids = wanted === "all" ? undefined : parseIds(wanted, "user");
  const users = ids
    ? sharedFrom(
        Int32Array,
        ids.map((id) => engine.users.indexOf(id)),
      )
    : sequence(engine.users.size);
  const strangers = users.reduce((count, user) => count + Number(user < 0), 0);
  if (strangers > 0) control.onNotice?.(`Giving popular songs to ${pluralize(strangers, "unknown user")}.`);

  const songs = new Array<Song | undefined>(catalogue.ids.size);
  const ranges = splitBatches(users.length, Math.min(wish.k, songs.length));
  const inputOf = ({ start, end }: Range) => ({ state, ...wish, users: users.subarray(start, end) }) as const;
  for await (const [{ start }, lists] of streamTasks(recommendBatch, ranges, inputOf, control)) {
    const rows: RecommendationRow[] = [];
    lists.sources.forEach((usual, query) => {
      const user = ids ? ids[start + query] : engine.users.idAt(start + query);
      const { positions, scores } = listAt(lists, query);
      for (let at = 0; at < positions.length; at++) {
        const source = engine.classifySource(positions[at], scores[at], usual);
        const { item, title, artist, genres, genreSource } = (songs[positions[at]] ??= catalogue.songAt(
          positions[at],
        ));
        const row: RecommendationRow = {
          user,
          item,
          rank: at + 1,
          score: engine.displayScore(scores[at], source),
          source,
        };
        if (title) row.title = title;
        if (artist) row.artist = artist;
        if (genres) row.genres = genres;
        if (genreSource) row.genreSource = genreSource;
        rows.push(row);
      }
    });
    yield rows;
  }
}

export async function* streamAudiences(
  engine: Engine,
  wanted: readonly Id[] | "all",
  k: number,
  control: Control,
): AsyncGenerator<AudienceRow[]> {
  const { state, catalogue } = engine;
  const chosen = wanted === "all" ? undefined : parseIds(wanted, "item").map((id) => engine.resolveSong(id));
  const items = chosen ? sharedFrom(Int32Array, chosen) : sequence(catalogue.ids.size);
  const bySong = await engine.bySongOnPool(control);
  const ranges = splitBatches(items.length, Math.min(k, state.fittedUsers));
  const inputOf = ({ start, end }: Range) =>
    ({ state, bySong, k, items: items.subarray(start, end) }) as const;
  for await (const [{ start, end }, lists] of streamTasks(audienceBatch, ranges, inputOf, control)) {
    yield Array.from(items.subarray(start, end)).flatMap((song, query) => {
      const item = catalogue.ids.idAt(song);
      const { positions, scores } = listAt(lists, query);
      return Array.from(positions, (user, at) => ({
        item,
        user: engine.users.idAt(user),
        rank: at + 1,
        score: engine.displayScore(scores[at]),
      }));
    });
  }
}

export async function* streamPredictions(
  engine: Engine,
  pairs: Plays,
  control: Control,
): AsyncGenerator<Prediction[]> {
  reportSkipped(pairs, control);
  const [userOf, songOf] = [
    pairs.users.positionsIn(engine.users),
    pairs.items.positionsIn(engine.catalogue.ids),
  ];
  const unknown = pairs.user.reduce(
    (count, user, row) => count + Number((userOf[user] | songOf[pairs.item[row]]) < 0),
    0,
  );
  if (unknown > 0) {
    const share = `${formatCount(unknown)} of ${pluralize(pairs.user.length, "pair")}`;
    control.onNotice?.(`No score for ${share}: the model does not know the user or the song.`);
  }
  const inputOf = ({ start, end }: Range) =>
    ({
      state: engine.state,
      users: pairs.user.subarray(start, end).map((user) => userOf[user]),
      items: pairs.item.subarray(start, end).map((item) => songOf[item]),
    }) as const;
  const ranges = splitRange(pairs.user.length, ROWS_PER_BATCH);
  for await (const [{ start }, scores] of streamTasks(predictBatch, ranges, inputOf, control)) {
    yield Array.from(scores, (score, at) => ({
      user: pairs.users.idAt(pairs.user[start + at]),
      item: pairs.items.idAt(pairs.item[start + at]),
      score: Number.isFinite(score) ? score : null,
    }));
  }
}
