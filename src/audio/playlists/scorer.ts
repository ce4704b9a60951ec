// A music library as lists see it: tracks are scored by how they sound, and need no trained model.
import type { Catalogue } from "../../catalogue/catalogue.js";
import { stripEditionMarks } from "../../catalogue/names.js";
import { selectTopK } from "../../compute/top-k.js";
import { computeSum } from "../../core/sums.js";
import { findPenalties, PENALISED_NEIGHBOURS, penaliseScore } from "../../lists/dislikes.js";
import { type HistoryInput, matchEntries, matchHistory, sortDistinct } from "../../lists/entries.js";
import { listAt, type ListFilter, type Ranked, rankTopK } from "../../lists/ranking.js";
import type { LikedSong, Listening, SongScorer } from "../../lists/scorer.js";
import { pickHeaviest } from "../../lists/tastes.js";
import type { AnalysedTrack, Analysis, Track } from "../analyse.js";
import { createCopyTest } from "../duplicates.js";
import { extractors } from "../features/table.js";
import type { Extractor } from "../features/extractor.js";
import { rankMoods } from "../moods.js";
import { selectExtractors, TAGGERS } from "../music.js";
import { SimilarityIndex } from "../similarity.js";
import { createTrackCatalogue } from "./catalogue.js";
import { STANDS_OUT } from "./words.js";

/** What one person has played and turned down. */
export interface ListenerQuery {
  /** Their songs, by id, path or name, with any counts. Without it, a server's play counts and stars stand in. */
  history?: HistoryInput;
  /** Tracks to leave out, and whose nearest neighbours to push far down. */
  dislikes?: HistoryInput;
  /** Tracks to leave out, and whose nearest neighbours to push down a little. */
  skips?: HistoryInput;
}

/** The same, as positions. */
export type Listener = Pick<Listening, "liked" | "excluded" | "rejected" | "penalties">;

export type OutsideSong = { vector: Float32Array; copies: number[] };

/** A track is close to one of so many songs if it has this share of the similarity of that song's fourth nearest. */
const CLOSE = { songs: 24, rank: 4, share: 0.5 };
/** A star counts as this many plays. */
const PLAYS_PER_STAR = 10;
/** Without the standard features, only files with the very same sound are known to be copies. */
const MIN_COPY_SIMILARITY = 0.9999;
/** What rippers write when they do not know a title. */
const PLACEHOLDER_TITLE = /^((audio ?)?track|untitled|unknown|title)? ?\d*$/;

const hasStandard = (analysis: Analysis): boolean => analysis.extractors[0].name === extractors.standard.name;

export const weighEqually = (songs: readonly number[]): LikedSong[] =>
  songs.map((song) => ({ song, weight: 1 }));

/** A count weighs by its logarithm, as it does for a recommender. */
function weighCounts(counts: Iterable<[song: number, count: number]>): LikedSong[] {
  return [...counts].flatMap(([song, count]) => (count > 0 ? { song, weight: Math.log1p(count) } : []));
}

export class LibraryScorer implements SongScorer {
  readonly tracks: readonly Track[];
  readonly catalogue: Catalogue;
  #index: SimilarityIndex | undefined;
  readonly #areCopies: (song: number, other: number) => boolean;
  /** For each track, the first one that was found to have its artist and title; −1 until that is asked. */
  readonly #namesakes: Int32Array;
  readonly #firstOfName = new Map<string, number>();

  /** Tracks are compared by the values of `compared`, which are among the extractors of the analysis. */
  constructor(
    readonly analysis: Analysis,
    readonly compared: readonly Extractor[],
  ) {
    this.tracks = analysis.tracks.map(({ track }) => track);
    const isTagged = TAGGERS.every((network) => analysis.extractors.includes(network));
    this.catalogue = createTrackCatalogue(analysis.tracks, analysis.source, () =>
      isTagged ? rankMoods(analysis).map(({ mood, score }) => (score >= STANDS_OUT ? mood : undefined)) : [],
    );
    this.#namesakes = new Int32Array(this.tracks.length).fill(-1);
    this.#areCopies = hasStandard(analysis)
      ? createCopyTest(analysis.tracks)
      : (song, other) => this.index.compareRows(song, other) >= MIN_COPY_SIMILARITY;
  }

  /** It is made on first use, since a playlist for words may compare no tracks. */
  get index(): SimilarityIndex {
    return (this.#index ??= new SimilarityIndex(selectExtractors(this.analysis, this.compared)));
  }

  get hasServerPlays(): boolean {
    return this.#countServerPlays().size > 0;
  }

  rankForSongs(groups: readonly (readonly number[])[], k: number, filter: ListFilter): Ranked[] {
    const { index } = this;
    const rowOf = (group: number): Float32Array => index.average(weighEqually(groups[group]));
    const queries = {
      count: groups.length,
      targetCount: index.size,
      excluded: (group: number) => sortDistinct(groups[group]),
      score: (group: number, out: Float32Array) => void index.compare(rowOf(group), out),
      factors: { width: index.width, targets: index.vectors, rowOf },
    };
    const lists = rankTopK(queries, k, filter);
    // A track that is no more alike than the average one does not follow from a group.
    lists.scores.forEach((score, at) => score > 0 || (lists.positions[at] = -1));
    return groups.map((_, at) => listAt(lists, at));
  }

  measureSimilarity(song: number, out: Float32Array): void {
    this.index.compare(this.index.vectorAt(song), out);
  }

  isSameSong(song: number, other: number): boolean {
    return this.#findNamesake(song) === this.#findNamesake(other) || this.#areCopies(song, other);
  }

  /** A recording from outside the library, analysed as its tracks were: its vector, and its copies among them. */
  place(recording: AnalysedTrack): OutsideSong {
    const { analysis, index } = this;
    const [{ values }] = selectExtractors({ ...analysis, tracks: [recording] }, this.compared).tracks;
    const vector = index.embed(values);
    const scores = index.compare(vector);
    const areCopies = hasStandard(analysis)
      ? createCopyTest([...analysis.tracks, recording])
      : (song: number) => scores[song] >= MIN_COPY_SIMILARITY;
    return { vector, copies: [...scores.keys()].filter((song) => areCopies(song, index.size)) };
  }

  /** A history's songs are excluded unless `repeats`. A server's plays are not, since they may cover the library. */
  resolveListener({ history, dislikes = [], skips = [] }: ListenerQuery, repeats: boolean): Listener {
    const { rejected, penalties } = findPenalties(
      {
        dislikes: matchEntries(this, dislikes, "`dislikes`").songs,
        skips: matchEntries(this, skips, "`skips`").songs,
      },
      (song) => this.rankForSongs([[song]], PENALISED_NEIGHBOURS, {}),
    );
    const counts = history ? this.#countPlays(history) : this.#countServerPlays();
    for (const song of rejected) counts.delete(song);
    const heard = history && !repeats ? counts.keys() : [];
    return { liked: weighCounts(counts), excluded: new Set([...heard, ...rejected]), rejected, penalties };
  }

  /** Someone whose ranking follows `scores`, less their penalties. A track with −∞ is never listed. */
  listen(scores: Float32Array, listener: Listener): Listening {
    const penalised = scores.slice();
    for (const [song, penalty] of listener.penalties ?? [])
      penalised[song] = penaliseScore(scores[song], penalty, undefined);
    const excluded = sortDistinct(listener.excluded);
    const queries = {
      count: 1,
      targetCount: scores.length,
      excluded: () => excluded,
      score: (_: number, out: Float32Array) => out.set(penalised),
    };
    return {
      ...listener,
      rank: (k, filter) => listAt(rankTopK(queries, k, filter), 0),
      score: (songs) => songs.map((song) => penalised[song]),
    };
  }

  /** Each track's mean similarity to some tracks, and to any recordings from outside the library. */
  scoreLiked(liked: readonly LikedSong[], outside?: readonly Float32Array[]): Float32Array {
    return this.index.compare(this.index.average(liked, outside));
  }

  /** 1 for each track that is close to one of the heaviest of `liked`, or to one of the recordings from outside. */
  markClose(liked: readonly LikedSong[], outside: readonly Float32Array[]): Uint8Array {
    const { index } = this;
    const heaviest = pickHeaviest(liked, CLOSE.songs).map(({ song }) => index.vectorAt(song));
    const marks = new Uint8Array(index.size);
    const scores = new Float32Array(index.size);
    for (const vector of [...heaviest, ...outside]) {
      index.compare(vector, scores);
      // The very nearest are the song itself and its copies, which say nothing of how crowded its style is.
      const typical = scores[selectTopK(scores, CLOSE.rank).at(-1) ?? 0];
      for (let song = 0; song < marks.length; song++)
        if (scores[song] >= CLOSE.share * typical) marks[song] = 1;
    }
    return marks;
  }

  /** What each liked song adds to a track's score, largest first. */
  explain(liked: readonly LikedSong[], track: number): { song: number; contribution: number }[] {
    const total = computeSum(liked.map(({ weight }) => weight));
    return liked
      .map(({ song, weight }) => ({
        song,
        contribution: (weight / total) * this.index.compareRows(song, track),
      }))
      .sort((a, b) => b.contribution - a.contribution);
  }

  #countPlays(history: HistoryInput): Map<number, number> {
    const { entries, songs } = matchHistory(this, history);
    const counts = new Map<number, number>();
    songs.forEach((song, at) => {
      if (song >= 0) counts.set(song, (counts.get(song) ?? 0) + (entries[at].value ?? 1));
    });
    return counts;
  }

  #countServerPlays(): Map<number, number> {
    const counts = new Map<number, number>();
    this.tracks.forEach(({ playCount = 0, starred }, song) => {
      if (playCount > 0 || starred) counts.set(song, playCount + (starred ? PLAYS_PER_STAR : 0));
    });
    return counts;
  }

  /** Only real tags make versions, since "01" and "Track 1" are in every folder and a symphony has many movements. */
  #findNamesake(song: number): number {
    if (this.#namesakes[song] >= 0) return this.#namesakes[song];
    const { artist } = this.catalogue.getKeys(song);
    const title = stripEditionMarks(this.tracks[song].title ?? "");
    if (artist === undefined || PLACEHOLDER_TITLE.test(title)) return (this.#namesakes[song] = song);
    const name = `${artist}\n${title}`;
    const first = this.#firstOfName.get(name) ?? song;
    this.#firstOfName.set(name, first);
    return (this.#namesakes[song] = first);
  }
}
