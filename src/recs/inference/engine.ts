// An opened model: its state, with the indexes that lead from ids to positions and back.
import { keepsGroups } from "../content/groups.js";
import { findRecsModel } from "../all-models.js";
import { resolveFilter } from "../../lists/filter.js";
import { type SparseMatrix, transpose } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { InputError, OptionError, UsageError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { pluralize, formatList, quote } from "../../core/text.js";
import type { History } from "../../io/tables.js";
import { Catalogue, UnknownSongError } from "../../catalogue/catalogue.js";
import { createGroupSource, openContent } from "../content/open.js";
import type { Content } from "../content/scores.js";
import type { GroupMembers } from "../content/signals.js";
import { indexArtists } from "../ranking/new-artists.js";
import { createScorer, type FittedModel } from "../fitted.js";
import type { Scorer } from "../models/kind.js";
import { createSimilarityQueries, PLAIN_COSINE } from "../models/neighbours/similarity.js";
import { type Ranked } from "../../lists/ranking.js";
import { toDisplayScore } from "../ranking/pairs.js";
import {
  findRatingRange,
  getContentModel,
  hasUnplayedTerms,
  placedCount,
  playedCount,
  type RecommenderState,
  scoredCount,
  toFittedModel,
} from "../state.js";
import { getListener, type ListRequest, type ResolvedQuery } from "./answers.js";
import { findPenalties, PENALISED_NEIGHBOURS } from "../../lists/dislikes.js";
import {
  isHistoryTable,
  listUnmatched,
  type MatchedEntries,
  matchEntries,
  matchHistory,
  parseId,
  sortDistinct,
} from "../../lists/entries.js";
import { buildHistoryRow } from "./history.js";
import type { FilterSettings } from "./options.js";
import { rankSimilarSongs, type SongSimilarity } from "./similar.js";
import type {
  HistoryInput,
  Query,
  Recommendation,
  RecommendationSource,
  ScoredSong,
  ScoredUser,
} from "./query.js";

export { transpose };

const MAX_CACHED_NEIGHBOURHOODS = 20_000;

/** An unplayed song cannot be folded in, so this many of its nearest played songs stand in for it. */
const STAND_INS = 5;

/** A state's catalogue. It keeps what it can of the indexes of an `earlier` one. */
export function openCatalogue(state: RecommenderState, earlier?: Catalogue): Catalogue {
  return new Catalogue(IdIndex.unpack(state.items), state.catalogue, { weights: state.popularity, earlier });
}

/** `earlier` has the same fit and plays. A new release then costs the lists of played songs nothing. */
function openStateContent(
  state: RecommenderState,
  catalogue: Catalogue,
  earlier?: QueryEngine,
): Content | undefined {
  const model = getContentModel(state);
  if (!model) return undefined;
  const isSame =
    earlier &&
    earlier.state.content === state.content &&
    keepsGroups(earlier.state.catalogue, state.catalogue, playedCount(state), model.periods);
  return openContent(
    model,
    createGroupSource(catalogue, model),
    state.popularity,
    isSame ? earlier.content : undefined,
  );
}

export class QueryEngine {
  readonly fitted: FittedModel;
  readonly scorer: Scorer;
  readonly content: Content | undefined;
  readonly users: IdIndex;
  readonly columnNames: RecommenderState["columnNames"];
  readonly explicit: boolean;
  private transposed: SparseMatrix | undefined;
  private artists: GroupMembers | undefined;
  private ratingRange: [number, number] | undefined;
  private similarity: SongSimilarity | undefined;
  private readonly neighbourhoods = new Map<number, Ranked[]>();

  /** `catalogue` must hold the state's ids and catalogue. */
  constructor(
    readonly state: RecommenderState,
    readonly catalogue: Catalogue = openCatalogue(state),
    earlier?: QueryEngine,
  ) {
    const isSameModel =
      earlier !== undefined &&
      earlier.state.model === state.model &&
      earlier.state.histories === state.histories;
    const content = openStateContent(state, catalogue, isSameModel ? earlier : undefined);
    this.content = content;
    this.fitted = { ...(isSameModel ? earlier.fitted : toFittedModel(state)), content };
    this.scorer = isSameModel ? { ...earlier.scorer, content } : createScorer(this.fitted);
    this.users = earlier && earlier.state.users === state.users ? earlier.users : IdIndex.unpack(state.users);
    this.columnNames = state.columnNames;
    this.explicit = state.explicit;
  }

  /** Whether a position is that of a song that has a score and was not taken down. */
  canScore(song: number): boolean {
    return this.catalogue.isAvailable(song) && song < scoredCount(this.state);
  }

  /** The position of a song that the model can score, by its id or its whole name. */
  resolveSong(item: unknown): number {
    const song = this.catalogue.require(parseId(item, "item"));
    if (this.canScore(song)) return song;
    throw new UnknownSongError(
      `Nobody has played the song ${quote(this.catalogue.idAt(song))}, so the model knows only its name. ` +
        "Pass another, or update the model with plays of it.",
    );
  }

  /** Someone new who has played these songs once each. */
  listenTo(songs: readonly number[]): ResolvedQuery {
    const played = playedCount(this.state);
    const standIns = (song: number): number[] => [
      ...(this.findNeighbours(song).at(0)?.positions.subarray(0, STAND_INS) ?? []),
    ];
    const known = songs.flatMap((song) => (song < played ? song : standIns(song)));
    const all = [...known, ...songs.filter((song) => song >= played)];
    return this.appendSongs(-1, { entries: all.map(() => ({})), songs: all }, all);
  }

  resolveQuery(query: Query): ResolvedQuery {
    const { user, history, dislikes, skips, ...others } = query ?? {};
    if (typeof query !== "object" || query === null || Object.keys(others).length > 0) {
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
    if (settings.new && settings.newShare !== undefined) {
      throw new OptionError(
        "newShare",
        "mixes unplayed songs in, and `new` lists nothing else. Leave one out.",
      );
    }
    const newShare = settings.new ? 1 : (settings.newShare ?? 0);
    if (newShare > 0 && !this.state.unplayed && !hasUnplayedTerms(this.state)) {
      const remedy = this.explicit
        ? "Train als with `features`."
        : "Give it their artists with `items`, or train it with `features`.";
      throw new InputError(`This model cannot place songs that nobody has played. ${remedy}`);
    }
    const newArtists = settings.newArtists
      ? { share: settings.newArtists, artists: this.requireArtists() }
      : undefined;
    // To a model that reads order, the latest songs matter, and not the balance of all of them.
    const balance = settings.balance && !findRecsModel(this.state.kind).readsOrder;
    return {
      k,
      newShare,
      newArtists,
      repeats: settings.repeats,
      balance,
      filter: resolveFilter(this, settings),
    };
  }

  /** Where a song comes from, in the list of a listener whose played songs come from `source`. */
  classifySource(song: number, score: number, source: RecommendationSource): RecommendationSource {
    if (song >= playedCount(this.state)) return song < placedCount(this.state) ? "audio" : "catalogue";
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

  toScoredUsers({ positions, scores }: Ranked, convert = (score: number) => score): ScoredUser[] {
    return Array.from(positions, (user, at) => ({ user: this.users.idAt(user), score: convert(scores[at]) }));
  }

  /** How the model compares songs. One that has no way of its own uses shared listeners. */
  getSimilarity(): SongSimilarity {
    return (this.similarity ??= this.scorer.similarItems
      ? this.scorer
      : {
          ...createSimilarityQueries({ countPower: 0 }, this.fitted.feedback.matrix, PLAIN_COSINE),
          content: this.content,
        });
  }

  /** A song's nearest played songs, and then any unplayed ones. */
  findNeighbours(song: number): Ranked[] {
    const known = song < scoredCount(this.state) ? this.neighbourhoods.get(song) : [];
    if (known) return known;
    const request = { k: PENALISED_NEIGHBOURS, repeats: false, filter: {} };
    const found = (this.hasUnplayed ? [0, 1] : [0]).map((newShare) =>
      rankSimilarSongs(this.state, this.getSimilarity(), song, { ...request, newShare }),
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

  getRatingRange(): [number, number] {
    return (this.ratingRange ??= findRatingRange(this.state));
  }

  private get hasUnplayed(): boolean {
    return scoredCount(this.state) > playedCount(this.state);
  }

  private requireArtists(): GroupMembers {
    this.catalogue.requireTexts("artist", "artists, so it cannot tell which are new");
    return (this.artists ??= indexArtists(this.catalogue)) as GroupMembers;
  }

  /** The user at `position`, or at −1 a new one, with `input` as their latest plays. */
  private appendHistory(position: number, input: HistoryInput): ResolvedQuery {
    const matched = matchHistory(this, input);
    const { songs } = matched;
    if (!isHistoryTable(input)) return this.appendSongs(position, matched, songs);
    const ordered = input.sequence ? Array.from(input.sequence, (row) => songs[row]) : songs;
    const listener = this.appendSongs(position, matched, ordered);
    if (!listener.sequence && position < 0) throw this.explainNoMatch(input, matched);
    return listener;
  }

  private appendSongs(position: number, matched: MatchedEntries, ordered: number[]): ResolvedQuery {
    const stored = getListener(this.state, position);
    const played = playedCount(this.state);
    const sequence = Int32Array.from(ordered.filter((song) => song >= 0 && song < played));
    const heardUnplayed = this.hasUnplayed
      ? sortDistinct(matched.songs.filter((song) => song >= played))
      : undefined;
    if (sequence.length === 0) return { ...stored, heardUnplayed };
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
    const songs = {
      dislikes: matchEntries(this, dislikes, "`dislikes`").songs,
      skips: matchEntries(this, skips, "`skips`").songs,
    };
    const { rejected, penalties } = findPenalties(songs, (song) => this.findNeighbours(song));
    if (rejected.length === 0) return {};
    if (!this.state.explicit) return { rejected, penalties };
    const [lowest, highest] = this.getRatingRange();
    return { rejected, penalties, ratingSpread: (highest - lowest) / 2 };
  }
}
