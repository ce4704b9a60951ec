// MovieLens 100K's u.item, which has no header and a column for each genre.
import type { HeaderlessSource } from "./source.js";

export const MOVIELENS_GENRES = (
  "unknown Action Adventure Animation Children's Comedy Crime Documentary Drama Fantasy Film-Noir Horror " +
  "Musical Mystery Romance Sci-Fi Thriller War Western"
).split(" ");

export const movieLensItems: HeaderlessSource = {
  names: ["movie_id", "title", "release_date", "video_release_date", "url", ...MOVIELENS_GENRES],
  fits: (cells, delimiter) =>
    delimiter === "|" && cells.slice(5).every((cell) => cell === "0" || cell === "1"),
};
