// An opened model: its state, with the indexes that lead from ids to positions and back.
import { type SparseMatrix, transpose } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { InputError, OptionError, UsageError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { sharedArray } from "../../core/memory.js";
import { pluralize, formatList, quote } from "../../core/text.js";
import type { History } from "../../io/tables.js";
import { Catalogue } from "../catalogue/catalogue.js";
import { requireUnplayed } from "../unplayed/songs.js";
import { createScorer, type FittedModel } from "../fitted.js";
import type { Scorer } from "../models/kind.js";
import { createSimilarityQueries, PLAIN_COSINE } from "../models/neighbours/similarity.js";
import { listAt, type Ranked } from "../ranking/lists.js";
import { toDisplayScore } from "../ranking/pairs.js";
import { findRatingRange, playedCount, type RecommenderState, toFittedModel } from "../state.js";
import { getListener, type ListRequest, rankSongs, type ResolvedQuery } from "./answers.js";
import { addPenalties, PENALISED_NEIGHBOURS, PENALTY_STRENGTH, type Penalties } from "./dislikes.js";
import {
  buildHistoryRow,
  isHistoryTable,
  isId,
  listUnmatched,
  type MatchedEntries,
  matchEntries,
} from "./history.js";
import type { FilterSettings } from "./options.js";
import { rankSimilarSongs } from "./similar.js";
import type { HistoryInput, Query, Recommendation, RecommendationSource, ScoredSong } from "./query.js";

export { transpose };

const MAX_CACHED_NEIGHBOURHOODS = 20_000;

/** An id as text. `what` names it in the error. */
export function parseId(id: unknown, what: "user" | "item"): string {
  if (isId(id)) return String(id);
  throw new UsageError(`The ${what} must be an id, as text or a number, but is ${typeof id}.`);
}

const sortDistinct = (songs: number[]): Int32Array =>
  Int32Array.from(new Set(songs.filter((song) => song >= 0))).sort();

export class QueryEngine {
  readonly fitted: FittedModel;
  readonly scorer: Scorer;
  readonly users: IdIndex;
  readonly catalogue: Catalogue;
  private transposed: SparseMatrix | undefined;
  private ratingRange: [number, number] | undefined;
  private similarity: Pick<Scorer, "factors" | "similarItems"> | undefined;
  private readonly neighbourhoods = new Map<number, Ranked[]>();

  constructor(readonly state: RecommenderState) {
    this.fitted = toFittedModel(state);
    this.scorer = createScorer(this.fitted);
    this.users = IdIndex.unpack(state.users);
    this.catalogue = new Catalogue(IdIndex.unpack(state.items), state.names);
  }

  match(input: HistoryInput, what = "the history"): MatchedEntries {
    return matchEntries(input, this.state, this.catalogue, what);
  }

  resolveSong(item: unknown): number {
    return this.catalogue.require(parseId(item, "item"));
  }

  resolveQuery(query: Query): ResolvedQuery {
    const { user, history, dislikes, skips, ...others } = typeof query === "object" && query ? query : {};
    if ((user ?? history ?? dislikes ?? skips) === undefined || Object.keys(others).length > 0) {
      throw new UsageError(
        "Say who it is for with { user: id }, { history: [songs] } or both, and perhaps dislikes and skips. " +
          "Other options go in the next argument.",
      );
    }
    const position = user === undefined ? -1 : this.users.indexOf(parseId(user, "user"));
    const listener =
      history === undefined ? getListener(this.state, position) : this.appendHistory(position, history);
    if (!dislikes && !skips) return listener;
    return { ...listener, ...this.resolveDislikes(dislikes ?? [], skips ?? []) };
  }

  /** `k` is the length to rank to, which includes any offset. */
  resolveRequest(k: number, settings: FilterSettings): ListRequest {
    const { exclude, only, genre, maxPerArtist, repeats } = settings;
    if (settings.new && settings.newShare !== undefined) {
      throw new OptionError(
        "newShare",
        "mixes unplayed songs in, and `new` lists nothing else. Leave one out.",
      );
    }
    const newShare = settings.new ? 1 : (settings.newShare ?? 0);
    if (newShare > 0) requireUnplayed(this.state);
    let allowed = genre === undefined ? undefined : this.catalogue.genreMask(genre);
    if (only) {
      const listed = sharedArray(Uint8Array, this.catalogue.ids.size);
      for (const song of this.match(only, "`only`").songs) if (song >= 0) listed[song] = allowed?.[song] ?? 1;
      allowed = listed;
    }
    const filter = {
      allowed,
      excluded: exclude && sortDistinct(this.match(exclude, "`exclude`").songs),
      cap: maxPerArtist ? { groupOf: this.catalogue.artistCodes(), most: maxPerArtist } : undefined,
    };
    return { k, newShare, repeats, filter };
  }

  recommend(listeners: ResolvedQuery[], request: ListRequest, offset: number): Recommendation[][] {
    const lists = rankSongs(this.state, this.scorer, listeners, request);
    return lists.sources.map((source, query) => {
      const { positions, scores } = listAt(lists, query);
      const songs = [];
      for (let at = offset; at < positions.length; at++) {
        songs.push(this.toRecommendation(positions[at], scores[at], source));
      }
      return songs;
    });
  }

  /** Where a song comes from, in the list of a listener whose played songs come from `source`. */
  classifySource(song: number, score: number, source: RecommendationSource): RecommendationSource {
    if (song >= playedCount(this.state)) return "audio";
    // Song-to-song weights and neighbours leave most songs at 0. Those tie, and so come most played first.
    const isUnreached = score === 0 && !this.state.explicit && !this.scorer.factors;
    return isUnreached ? "popular" : source;
  }

  toRecommendation(song: number, score: number, listSource: RecommendationSource): Recommendation {
    const source = this.classifySource(song, score, listSource);
    return {
      item: this.catalogue.idAt(song),
      score: source === "popular" ? score : toDisplayScore(this.scorer, score),
      source,
      ...this.catalogue.namesAt(song),
    };
  }

  toScoredSongs({ positions, scores }: Ranked): ScoredSong[] {
    return Array.from(positions, (song, at) => ({ ...this.catalogue.songAt(song), score: scores[at] }));
  }

  /** A song's nearest played songs, and then any unplayed ones. A model with no similarity uses shared listeners. */
  findNeighbours(song: number): Ranked[] {
    const known = this.neighbourhoods.get(song);
    if (known) return known;
    const similarity = (this.similarity ??= this.scorer.similarItems
      ? this.scorer
      : createSimilarityQueries({ countPower: 0 }, this.fitted.feedback.matrix, PLAIN_COSINE));
    const request = { k: PENALISED_NEIGHBOURS, repeats: false, filter: {} };
    const found = (this.state.unplayed ? [0, 1] : [0]).map((newShare) =>
      rankSimilarSongs(this.state, similarity, song, { ...request, newShare }),
    );
    if (this.neighbourhoods.size >= MAX_CACHED_NEIGHBOURHOODS) this.neighbourhoods.clear();
    this.neighbourhoods.set(song, found);
    return found;
  }

  /** The fitted users who have heard each song. */
  bySong(): SparseMatrix {
    return (this.transposed ??= transpose(this.fitted.feedback.matrix));
  }

  async bySongOnPool(control: Control): Promise<SparseMatrix> {
    const task = { module: import.meta.url, run: transpose };
    return (this.transposed ??= await runTask(task, this.fitted.feedback.matrix, control));
  }

  private getRatingRange(): [number, number] {
    return (this.ratingRange ??= findRatingRange(this.state));
  }

  /** The user at `position`, or at −1 a new one, with `input` as their latest plays. */
  private appendHistory(position: number, input: HistoryInput): ResolvedQuery {
    const [stored, played] = [getListener(this.state, position), playedCount(this.state)];
    const matched = this.match(input);
    const { songs } = matched;
    const ordered =
      isHistoryTable(input) && input.sequence ? Array.from(input.sequence, (row) => songs[row]) : songs;
    const sequence = Int32Array.from(ordered.filter((song) => song >= 0 && song < played));
    const heardUnplayed = this.state.unplayed && sortDistinct(songs.filter((song) => song >= played));
    if (sequence.length === 0) {
      if (isHistoryTable(input) && position < 0) throw this.explainNoMatch(input, matched);
      return { ...stored, heardUnplayed };
    }
    const history = buildHistoryRow(matched, stored.history, this.state, () => this.getRatingRange()[1]);
    // A model imported without its history has nothing to fold in but the new plays, so the user's factors stay.
    const user = stored.history.indices.length === 0 ? stored.user : undefined;
    return { user, history, sequence, continues: stored.user, heardUnplayed };
  }

  private explainNoMatch(history: History, matched: MatchedEntries): InputError {
    const { source, ids, titles } = history;
    if (ids.size === 0) {
      return new InputError(`No song was found in ${source}. Pass a history with at least one song.`);
    }
    const examples = formatList(listUnmatched(matched, playedCount(this.state)).map(quote), "and", 3);
    const remedy =
      titles && this.catalogue.fields.length === 0
        ? "To match by name, pass a table of titles and artists as `items`."
        : `Its songs have ids such as ${quote(this.catalogue.ids.idAt(0))}. ` +
          "If the wrong column was read, name the right one with `itemColumn` or `titleColumn`.";
    return new InputError(
      `The model has plays of none of the ${pluralize(ids.size, "song")} in ${source}: ${examples}. ${remedy}`,
    );
  }

  private resolveDislikes(dislikes: HistoryInput, skips: HistoryInput): Omit<ResolvedQuery, "history"> {
    const disliked = sortDistinct(this.match(dislikes, "`dislikes`").songs);
    const rejected = sortDistinct([...disliked, ...this.match(skips, "`skips`").songs]);
    if (rejected.length === 0) return {};
    const penalties: Penalties = new Map();
    for (const song of rejected) {
      const strength = PENALTY_STRENGTH[disliked.includes(song) ? "dislike" : "skip"];
      for (const neighbours of this.findNeighbours(song)) addPenalties(penalties, neighbours, strength);
    }
    if (!this.state.explicit) return { rejected, penalties };
    const [lowest, highest] = this.getRatingRange();
    return { rejected, penalties, ratingSpread: (highest - lowest) / 2 };
  }
}
