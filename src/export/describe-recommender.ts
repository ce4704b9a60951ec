import { IdIndex } from "../core/id-index.js";
import type { NameColumn } from "../recs/catalogue/columns.js";
import { type RecommenderState, findRatingRange, playedCount } from "../recs/state.js";
import type { ContentOptions } from "./target.js";

function listNames(column: NameColumn | undefined): (string | null)[] | undefined {
  if (!column) return undefined;
  const names = IdIndex.unpack(column.names);
  return Array.from(column.codes, (code) => (code < 0 ? null : names.idAt(code)));
}

/** What `earmark.json` says of a recommender. A song's or user's position in its list is its number. */
export function describeRecommender(state: RecommenderState, { users }: ContentOptions): object {
  const takesRatings = state.explicit && !state.values.scaling;
  return {
    model: state.kind,
    values: takesRatings ? "ratings" : "plays",
    ...(takesRatings && { topRating: findRatingRange(state)[1] }),
    items: [...IdIndex.unpack(state.items)],
    ...(state.unplayed?.factors.length && { playedItems: playedCount(state) }),
    titles: listNames(state.names.titles),
    artists: listNames(state.names.artists),
    ...(users && { users: [...IdIndex.unpack(state.users)].slice(0, state.fittedUsers) }),
  };
}
