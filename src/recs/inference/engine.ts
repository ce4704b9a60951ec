// An opened model: its state with the indexes that lead from ids to positions and back.
import { type SparseMatrix, transpose } from "../../compute/sparse.js";
import { runTask } from "../../compute/tasks.js";
import type { Control } from "../../core/control.js";
import { UsageError } from "../../core/errors.js";
import { IdIndex } from "../../core/id-index.js";
import { Catalogue } from "../catalogue/catalogue.js";
import type { FittedModel } from "../fitted.js";
import type { Listener, Scorer } from "../models/kind.js";
import { findRecsModel } from "../models/table.js";
import type { Ranked, ListFilter } from "../ranking/lists.js";
import { toDisplayScore } from "../ranking/pairs.js";
import { toFittedModel, type RecommenderState, findTopRating } from "../state.js";
import { playedCount } from "../cold-start/songs.js";
import { isId, listenerAt, matchHistory } from "./listeners.js";
import type { HistoryInput, ListOptions, RecommendationSource, ScoredSong, Who } from "./types.js";

export { transpose };

/** An id as text. `what` names it in the error. */
export function parseId(id: unknown, what: "user" | "item"): string {
  if (isId(id)) return String(id);
  throw new UsageError(`The ${what} must be an id, as text or a number, but is ${typeof id}.`);
}

export class Engine {
  readonly fitted: FittedModel;
  readonly scorer: Scorer;
  readonly users: IdIndex;
  readonly catalogue: Catalogue;
  private transposed: SparseMatrix | undefined;
  private topRating: number | undefined;

  constructor(readonly state: RecommenderState) {
    this.fitted = toFittedModel(state);
    this.scorer = findRecsModel(state.kind).scorer(state.model, this.fitted.feedback);
    this.users = IdIndex.unpack(state.users);
    this.catalogue = new Catalogue(IdIndex.unpack(state.items), state.names);
  }

  resolveListener(who: Who): Listener {
    const { user, history, ...others } = who ?? {};
    if ((user === undefined) === (history === undefined) || Object.keys(others).length > 0) {
      throw new UsageError("Say who it is for with either { user: id } or { history: [songs] }.");
    }
    if (history !== undefined) return { history: this.match(history).row };
    return listenerAt(this.state, this.users.indexOf(parseId(user, "user")));
  }

  match(history: HistoryInput): ReturnType<typeof matchHistory> {
    const top = (): number => (this.topRating ??= findTopRating(this.state));
    return matchHistory(this.state, this.catalogue, history, top);
  }

  resolveSong(item: unknown): number {
    return this.catalogue.require(parseId(item, "item"));
  }

  resolveFilter({ genre, maxPerArtist }: ListOptions): ListFilter {
    return {
      allowed: genre === undefined ? undefined : this.catalogue.genreMask(genre),
      cap:
        maxPerArtist === undefined
          ? undefined
          : { groupOf: this.catalogue.artistCodes(), most: maxPerArtist },
    };
  }

  /** Where a song comes from, in the list of a listener whose played songs come from `source`. */
  classifySource(song: number, score: number, source: RecommendationSource): RecommendationSource {
    if (song >= playedCount(this.state)) return "audio";
    // Song-to-song weights and neighbours leave most songs at 0. Those tie, and so come most played first.
    const isUnreached = score === 0 && !this.state.explicit && !this.scorer.factors;
    return isUnreached ? "popular" : source;
  }

  displayScore(score: number, source: RecommendationSource = "model"): number {
    return source === "popular" ? score : toDisplayScore(this.scorer, score);
  }

  scoredSongs({ positions, scores }: Ranked): ScoredSong[] {
    return Array.from(positions, (song, at) => ({ ...this.catalogue.songAt(song), score: scores[at] }));
  }

  /** The fitted users who have heard each song. */
  bySong(): SparseMatrix {
    return (this.transposed ??= transpose(this.fitted.feedback.matrix));
  }

  async bySongOnPool(control: Control): Promise<SparseMatrix> {
    const task = { module: import.meta.url, run: transpose };
    return (this.transposed ??= await runTask(task, this.fitted.feedback.matrix, control));
  }
}
