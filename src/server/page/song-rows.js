// A song as a row: its cover, its names, why it is listed, and its buttons.
import { showTags } from "./analysis.js";
import { handle } from "./errors.js";
import { playSong, setPick } from "./listening.js";
import { manageRows } from "./rows.js";
import { findPick, listPicked, state } from "./state.js";
import { byId, createButton, createElement, createIcon, getTitle, setText } from "./view.js";

export const isLiked = (song) => findPick(song)?.isLiked === true;
export const toggleLike = (song) => setPick(song, isLiked(song) ? undefined : true);

function describeReason({ item, because = [], source }) {
  if (state.unplayable.has(item)) return `Cannot be played. ${state.unplayable.get(item)}`;
  if (listPicked(true).length === 0) return "";
  const titles = because.filter(({ contribution }) => contribution > 0).map(getTitle);
  const opening = state.info.recommender ? "Because you like" : "Sounds like";
  if (titles.length > 0) return `${opening} ${titles.slice(0, 2).join(" and ")}`;
  return source === "popular" ? "Popular with all listeners" : "";
}

/** A tile in the artist's own colour. For a song that has audio, it is the play button. */
function createCover(song) {
  const cover = song.playable
    ? createButton(
        "cover",
        `Play ${getTitle(song)}`,
        handle(() => playSong(song)),
        createIcon("play"),
      )
    : createElement("span", "cover", /[\p{L}\p{N}]/u.exec(getTitle(song))?.[0].toUpperCase());
  if (!song.playable) cover.setAttribute("aria-hidden", "true");
  const hue = [...(song.artist ?? song.item)].reduce(
    (sum, letter) => (31 * sum + letter.codePointAt(0)) % 360,
    0,
  );
  cover.style.setProperty("--hue", hue);
  return cover;
}

function createRow(song, canSkip) {
  const createAction = (icon, verb, action) =>
    createButton(`icon ${icon}`, `${verb} ${getTitle(song)}`, handle(action), createIcon(icon));
  const names = [
    createElement("span", "title", getTitle(song)),
    song.title && song.artist && createElement("span", "artist", song.artist),
    createElement("span", "why"),
  ];
  const row = createElement(
    "li",
    "",
    createCover(song),
    createElement("div", "names", ...names),
    state.info.tags && song.playable && createAction("tag", "Tags of", () => showTags(song)),
    createAction("like", "Like", () => toggleLike(song)),
    canSkip && createAction("skip", "Skip", () => setPick(song, false)),
  );
  row.dataset.item = song.item;
  return row;
}

function refreshRow(row, song) {
  row.ariaCurrent = song.item === state.playing?.item ? "true" : null;
  row.querySelector(".like").ariaPressed = String(isLiked(song));
  setText(row.querySelector(".why"), describeReason(song));
}

/** Gives a function that shows songs in `list`. */
export const manageSongRows = (list, { canSkip }) =>
  manageRows(list, {
    getKey: ({ item, title, artist, playable }) => JSON.stringify([item, title, artist, playable]),
    create: (song) => createRow(song, canSkip),
    refresh: refreshRow,
    fallback: byId("search"),
  });
