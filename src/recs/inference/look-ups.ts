// What a recommender answers about a song, an artist, a user or some words, as opposed to a listener's taste.
import type { Song } from "../../catalogue/catalogue.js";
import { InputError, UsageError } from "../../core/errors.js";
import { parseOptions } from "../../core/options.js";
import { quote } from "../../core/text.js";
import { type Id, parseId } from "../../lists/entries.js";
import { lengthOptions, searchOptions, type SearchSettings } from "../../lists/options.js";
import type { QueryEngine } from "./engine.js";
import { findSimilarArtists } from "./lists.js";
import { listOptions } from "./options.js";
import type { ScoredSong, ScoredUser, SimilarArtist } from "./query.js";
import { rankSimilarSongs, rankSimilarUsers } from "./similar.js";

export type SimilarTo = { item?: Id; user?: Id; artist?: string };

function requireComparison({ state, scorer }: QueryEngine, what: "songs" | "users"): void {
  if (scorer[what === "songs" ? "similarItems" : "similarUsers"]) return;
  throw new InputError(
    `This ${state.kind} model cannot compare ${what}. Train an als or item-knn model for that.`,
  );
}

function findSimilarSongs(engine: QueryEngine, item: Id, options: object): ScoredSong[] {
  requireComparison(engine, "songs");
  const settings = parseOptions(listOptions, options);
  const request = engine.resolveRequest(settings.offset + settings.k, settings);
  const ranked = rankSimilarSongs(engine.state, engine.scorer, engine.resolveSong(item), request);
  return engine.toScoredSongs(ranked).slice(settings.offset);
}

function findSimilarUsers(engine: QueryEngine, user: string, options: object): ScoredUser[] {
  requireComparison(engine, "users");
  const { k } = parseOptions(lengthOptions, options, "users");
  const position = engine.users.indexOf(user);
  if (position >= 0) return engine.toScoredUsers(rankSimilarUsers(engine.state, engine.scorer, position, k));
  throw new InputError(
    `The user ${quote(user)} is not in the training data. Pass one that is, such as ${quote(engine.users.idAt(0))}.`,
  );
}

export function findSimilar(
  engine: QueryEngine,
  to: SimilarTo,
  options: object,
): ScoredSong[] | ScoredUser[] | SimilarArtist[] {
  const { item, user, artist } = to ?? {};
  // A song of another list has its artist beside its id.
  if (item !== undefined && user === undefined) return findSimilarSongs(engine, item, options);
  if (user !== undefined && (item ?? artist) === undefined)
    return findSimilarUsers(engine, parseId(user, "user"), options);
  if (artist !== undefined && user === undefined)
    return findSimilarArtists(
      engine,
      parseId(artist, "artist"),
      parseOptions(searchOptions, options, "artists"),
    );
  throw new UsageError(
    "Say what to compare with either { item: id } or { user: id }, or with { artist: name }.",
  );
}

export function searchSongs(
  { catalogue }: QueryEngine,
  text: string,
  { k, offset, where }: SearchSettings,
): (Song & { listeners: number })[] {
  // With conditions, blank text lists the songs that meet them.
  if (text.trim() === "" && where === undefined) return [];
  const found = catalogue.search(text, offset + k, catalogue.select(where));
  if (found.length === 0 && where === undefined && !catalogue.columns.getTexts("artist"))
    catalogue.requireTexts("title", "titles or artists to search, and no id holds that text");
  return found
    .slice(offset)
    .map((song) => ({ ...catalogue.songAt(song), listeners: catalogue.weightAt(song) }));
}
