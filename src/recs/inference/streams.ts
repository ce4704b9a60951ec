// Answers for many users, songs or pairs: computed on all cores, a little ahead of whoever reads them.
import { scoredCount } from "../state.js";
import { positionsWhere } from "../data/numbering.js";
import { type Range, splitRange } from "../../compute/ranges.js";
import { runTask, type Task } from "../../compute/tasks.js";
import { type Control, threadCount } from "../../core/control.js";
import { UsageError } from "../../core/errors.js";
import { sequence, sharedFrom } from "../../core/memory.js";
import { splitControl } from "../../core/options.js";
import { pluralize, formatCount } from "../../core/text.js";
import { reportSkipped } from "../../io/readers/skipped.js";
import { type PlaysReadOptions, type PlaysSource, readPairs } from "../../io/readers/plays.js";
import { listAt } from "../../lists/ranking.js";
import { toDisplayScore } from "../ranking/pairs.js";
import { audienceBatch, predictBatch, recommendBatch, type ListRequest } from "./answers.js";
import { parseId } from "../../lists/entries.js";
import { type QueryEngine } from "./engine.js";
import type { AudienceRow, Id, Prediction, RecommendationRow } from "./query.js";

export { audienceBatch, predictBatch, recommendBatch };

const QUERIES_PER_BATCH = 480;
const ROWS_PER_BATCH = 2 ** 15;

const splitBatches = (count: number, rowsEach: number): Range[] =>
  splitRange(count, Math.min(QUERIES_PER_BATCH, ROWS_PER_BATCH / rowsEach));

async function* streamTasks<Input, Result>(
  run: Task<Input, Result>["run"],
  ranges: Range[],
  buildInput: (range: Range) => Input,
  control: Control,
): AsyncGenerator<[Range, Result]> {
  const pending: Promise<Result>[] = [];
  const ahead = 3 * threadCount(control);
  for (let at = 0, started = 0; at < ranges.length; at++) {
    while (started < Math.min(ranges.length, at + ahead)) {
      const result = runTask({ module: import.meta.url, run }, buildInput(ranges[started++]), control);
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
  engine: QueryEngine,
  wanted: readonly Id[] | "all",
  { request, offset }: { request: ListRequest; offset: number },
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
  const unknownUsers = users.reduce((count, user) => count + Number(user < 0), 0);
  if (unknownUsers > 0)
    control.onNotice?.(`Giving popular songs to ${pluralize(unknownUsers, "unknown user")}.`);

  const content = {
    played: engine.content?.played,
    unplayed: request.newShare > 0 ? engine.content?.unplayed : undefined,
  };
  const ranges = splitBatches(users.length, Math.min(request.k, catalogue.ids.size));
  const buildInput = ({ start, end }: Range) =>
    ({ state, content, ...request, users: users.subarray(start, end) }) as const;
  for await (const [{ start }, lists] of streamTasks(recommendBatch, ranges, buildInput, control)) {
    const rows: RecommendationRow[] = [];
    lists.sources.forEach((listSource, query) => {
      const user = ids ? ids[start + query] : engine.users.idAt(start + query);
      const { positions, scores } = listAt(lists, query);
      for (let at = offset; at < positions.length; at++) {
        const source = engine.classifySource(positions[at], scores[at], listSource);
        const score = source === "popular" ? scores[at] : toDisplayScore(engine.scorer, scores[at]);
        const item = catalogue.idAt(positions[at]);
        rows.push(
          Object.assign({ user, item, rank: at + 1, score, source }, catalogue.namesAt(positions[at])),
        );
      }
    });
    yield rows;
  }
}

export async function* streamAudiences(
  engine: QueryEngine,
  wanted: readonly Id[] | "all",
  k: number,
  control: Control,
): AsyncGenerator<AudienceRow[]> {
  const { state, catalogue } = engine;
  const chosen = wanted === "all" ? undefined : parseIds(wanted, "item").map((id) => engine.resolveSong(id));
  const items = chosen
    ? sharedFrom(Int32Array, chosen)
    : positionsWhere(scoredCount(state), (song) => catalogue.isAvailable(song));
  const bySong = await engine.bySongOnPool(control);
  const ranges = splitBatches(items.length, Math.min(k, state.fittedUsers));
  const buildInput = ({ start, end }: Range) =>
    ({ state, content: engine.content, bySong, k, items: items.subarray(start, end) }) as const;
  for await (const [{ start, end }, lists] of streamTasks(audienceBatch, ranges, buildInput, control)) {
    yield Array.from(items.subarray(start, end)).flatMap((song, query) => {
      const item = catalogue.ids.idAt(song);
      const { positions, scores } = listAt(lists, query);
      return Array.from(positions, (user, at) => ({
        item,
        user: engine.users.idAt(user),
        rank: at + 1,
        score: toDisplayScore(engine.scorer, scores[at]),
      }));
    });
  }
}

export async function* streamPredictions(
  engine: QueryEngine,
  source: PlaysSource,
  options: PlaysReadOptions,
): AsyncGenerator<Prediction[]> {
  const [control] = splitControl(options);
  if (Array.isArray(source) && source.length === 0) return;
  const pairs = await readPairs(source, options);
  reportSkipped(pairs, control);
  const [rowOfUser, songOfItem] = [
    pairs.users.positionsIn(engine.users),
    pairs.items.positionsIn(engine.catalogue.ids).map((song) => (engine.canScore(song) ? song : -1)),
  ];
  const unknown = pairs.user.reduce(
    (count, user, row) => count + Number((rowOfUser[user] | songOfItem[pairs.item[row]]) < 0),
    0,
  );
  if (unknown > 0) {
    const share = `${formatCount(unknown)} of ${pluralize(pairs.user.length, "pair")}`;
    control.onNotice?.(`No score for ${share}: the model does not know the user or the song.`);
  }
  const buildInput = ({ start, end }: Range) =>
    ({
      state: engine.state,
      content: engine.content,
      users: pairs.user.subarray(start, end).map((user) => rowOfUser[user]),
      items: pairs.item.subarray(start, end).map((item) => songOfItem[item]),
    }) as const;
  const ranges = splitRange(pairs.user.length, ROWS_PER_BATCH);
  for await (const [{ start }, scores] of streamTasks(predictBatch, ranges, buildInput, control)) {
    yield Array.from(scores, (score, at) => ({
      user: pairs.users.idAt(pairs.user[start + at]),
      item: pairs.items.idAt(pairs.item[start + at]),
      score: Number.isFinite(score) ? score : null,
    }));
  }
}
