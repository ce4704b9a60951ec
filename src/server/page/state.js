// All that the page knows. Actions change it through `update`, and each part of the page draws itself from it.
// Likes and skips never reach the server's state, so trying the page teaches the model nothing.

/** Servers under different prefixes share an origin, and so its storage. */
const STORAGE_NAME = `earmark-1:${location.pathname}`;

/** What outlasts a reload, until the tab is closed. */
const kept = {
  key: undefined,
  /** Likes and skips as { song, isLiked }, oldest first. */
  picks: [],
  /** The song that a library's sound-alikes follow while nothing is liked. */
  followed: undefined,
  /** Shown in place of the recommendations: its songs, and what a `describe` function of lists.js gives. */
  playlist: undefined,
  playing: undefined,
  /** The ids of the songs that were played or passed over since the playlist began. */
  played: [],
};

function readKept() {
  try {
    return JSON.parse(sessionStorage.getItem(STORAGE_NAME));
  } catch {
    return {};
  }
}

function writeKept() {
  try {
    sessionStorage.setItem(
      STORAGE_NAME,
      JSON.stringify(Object.fromEntries(Object.keys(kept).map((name) => [name, state[name]]))),
    );
  } catch {
    // Where storage is forbidden or full, the page still works until it is reloaded.
  }
}

export const state = {
  ...kept,
  ...readKept(),
  /** The answer of /v1/info, once the server has let us in. */
  info: undefined,
  isLocked: false,
  error: undefined,
  /** The words that playlists can be asked for by. */
  vocabulary: [],
  /** The latest search: { text, songs, hasMore }. */
  found: undefined,
  recommended: [],
  mixes: undefined,
  isConverting: false,
  /** Why each song that failed could not be played, by id. */
  unplayable: new Map(),
};

const renderers = [];

/** Calls `render` after each change. */
export function onUpdate(render) {
  renderers.push(render);
}

export function update(changes) {
  Object.assign(state, changes);
  if (Object.keys(changes).some((name) => name in kept)) writeKept();
  for (const render of renderers) render();
}

export const listPicked = (isLiked) =>
  state.picks.filter((pick) => pick.isLiked === isLiked).map(({ song }) => song);
export const findPick = ({ item }) => state.picks.find(({ song }) => song.item === item);
export const isSkipped = (song) => findPick(song)?.isLiked === false;
export const hasSongs = () => Boolean(state.info?.recommender ?? state.info?.audio);

/** The list in order, with its skipped songs, which keep their places so that the next song can be found. */
export const getListed = () => state.playlist?.songs ?? state.recommended;
