import { IdIndex } from "../core/id-index.js";
import { readText } from "../catalogue/columns.js";
import { openCatalogue } from "../recs/inference/engine.js";
import { type RecommenderState, findRatingRange, playedCount } from "../recs/state.js";
import type { ContentOptions } from "./target.js";

/** What `earmark.json` says of a recommender. A song's or user's position in its list is its number. */
export function describeRecommender(state: RecommenderState, { users }: ContentOptions): object {
  const takesRatings = state.explicit && !state.values.scaling;
  const catalogue = openCatalogue(state);
  // A removed song keeps its number, since the weights refer to it, and nothing else.
  const list = (read: (song: number) => string | undefined): (string | null)[] =>
    Array.from(
      { length: catalogue.ids.size },
      (_, song) => (catalogue.isAvailable(song) && read(song)) || null,
    );
  const [titles, artists] = ["title", "artist"].map((name) => {
    const column = catalogue.columns.getTexts(name);
    return column && list((song) => readText(column, song));
  });
  return {
    model: state.kind,
    values: takesRatings ? "ratings" : "plays",
    ...(takesRatings && { topRating: findRatingRange(state)[1] }),
    items: list((song) => catalogue.ids.idAt(song)),
    ...(catalogue.ids.size > playedCount(state) && { playedItems: playedCount(state) }),
    titles,
    artists,
    ...(users && { users: [...IdIndex.unpack(state.users)].slice(0, state.fittedUsers) }),
  };
}
