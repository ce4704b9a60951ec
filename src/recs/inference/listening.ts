// A recommender as lists see it: a scorer of songs, and a listener for each query.
import type { Catalogue } from "../../catalogue/catalogue.js";
import { listAt, type ListFilter, type Ranked } from "../../lists/ranking.js";
import type { LikedSong, Listening, SongScorer } from "../../lists/scorer.js";
import { playedCount } from "../state.js";
import { chooseSource, type ListRequest, rankSongs, type ResolvedQuery } from "./answers.js";
import type { QueryEngine } from "./engine.js";
import { scoreForList } from "./explain.js";
import { measureSimilarSongs } from "./similar.js";

const NO_SONGS: Ranked = { positions: new Int32Array(0), scores: new Float32Array(0) };

class ModelScorer implements SongScorer {
  readonly catalogue: Catalogue;

  constructor(private readonly engine: QueryEngine) {
    this.catalogue = engine.catalogue;
  }

  rankForSongs(groups: readonly (readonly number[])[], k: number, filter: ListFilter): Ranked[] {
    const { engine } = this;
    const listeners = groups.map((songs) => engine.listenTo(songs));
    const lists = rankSongs(engine.state, engine.scorer, listeners, {
      k,
      newShare: 0,
      repeats: false,
      filter,
    });
    return lists.sources.map((source, at) => {
      if (source === "popular") return NO_SONGS;
      const { positions, scores } = listAt(lists, at);
      const end = positions.findIndex(
        (song, place) => engine.classifySource(song, scores[place], source) === "popular",
      );
      return end < 0
        ? { positions, scores }
        : { positions: positions.subarray(0, end), scores: scores.subarray(0, end) };
    });
  }

  measureSimilarity(song: number, out: Float32Array): void {
    measureSimilarSongs(this.engine.state, this.engine.getSimilarity(), song, out);
  }
}

const scorers = new WeakMap<QueryEngine, SongScorer>();

/** There is one for each engine, since lists keep what they learn of a scorer's songs. */
export function getSongScorer(engine: QueryEngine): SongScorer {
  const scorer = scorers.get(engine) ?? new ModelScorer(engine);
  scorers.set(engine, scorer);
  return scorer;
}

/** The songs of a history that show liking. A count weighs by its logarithm, and a rating by how high it is. */
export function listLiked(engine: QueryEngine, { history, rejected }: ResolvedQuery): LikedSong[] {
  const [lowest, highest] = engine.state.explicit ? engine.getRatingRange() : [0, 0];
  const weigh = (value: number): number =>
    engine.state.explicit ? value - (lowest + highest) / 2 : Math.log1p(Math.max(0, value));
  const isRejected = new Set(rejected);
  return Array.from(history.indices, (song, at) => ({ song, weight: weigh(history.values[at]) })).filter(
    ({ song, weight }) => weight > 0 && !isRejected.has(song),
  );
}

/** Tastes are covered only for songs that the query names, so a user's list by id is the model's own ranking. */
export const coversTastes = (
  listener: ResolvedQuery,
  { balance, newShare, newArtists }: ListRequest,
): boolean =>
  balance === true &&
  newShare === 0 &&
  !newArtists &&
  listener.sequence !== undefined &&
  listener.history.indices.length > 1;

export function toListening(engine: QueryEngine, listener: ResolvedQuery, request: ListRequest): Listening {
  const { state, scorer } = engine;
  const source = chooseSource(state, listener);
  const heard = request.repeats ? [] : [...listener.history.indices, ...(listener.heardUnplayed ?? [])];
  return {
    rank: (k, filter) => listAt(rankSongs(state, scorer, [listener], { ...request, k, filter }), 0),
    score: (songs) => scoreForList(engine, listener, songs),
    excluded: new Set([...heard, ...(listener.rejected ?? [])]),
    liked: coversTastes(listener, request) ? listLiked(engine, listener) : [],
    rejected: listener.rejected,
    penalties: listener.penalties,
    isFiller: (song, score) =>
      source !== "popular" &&
      song < playedCount(state) &&
      engine.classifySource(song, score, source) === "popular",
  };
}
