// The card that finds songs by title or artist.
import { latestOnly, requestJson } from "./api.js";
import { attempt, handle } from "./errors.js";
import { manageSongRows } from "./song-rows.js";
import { onUpdate, state, update } from "./state.js";
import { byId, setText } from "./view.js";

const TYPING_DELAY_MS = 150;
const PAGE_SONGS = 6;

/** Adds a page of results to `earlier`. It asks for one song more, to learn whether another page exists. */
const loadPage = latestOnly(async (signal, text, earlier) => {
  const query = new URLSearchParams({ q: text, k: PAGE_SONGS + 1, offset: earlier.length });
  const { items } = await requestJson(`v1/songs?${query}`, { signal });
  const songs = [...earlier, ...items.slice(0, PAGE_SONGS)];
  update({ found: { text, songs, hasMore: items.length > PAGE_SONGS } });
});

export const search = () => loadPage(byId("search").value.trim(), []);

const focusResult = (at) => byId("results").children[at]?.querySelector(".like").focus();

function describeResults({ text, songs }) {
  if (!text) return state.info.recommender ? "Most played" : "In your library";
  return songs.length > 0 ? "Best matches" : "No song matches. Try fewer words.";
}

export function setUpSearchCard() {
  let timer;
  byId("search").addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => attempt(search), TYPING_DELAY_MS);
  });
  byId("search-form").addEventListener(
    "submit",
    handle(async () => {
      clearTimeout(timer);
      await search();
      focusResult(0);
    }),
  );
  byId("more").addEventListener(
    "click",
    handle(async () => {
      const { text, songs } = state.found;
      await loadPage(text, songs);
      focusResult(songs.length);
    }),
  );

  const showSongs = manageSongRows(byId("results"), { canSkip: false });
  onUpdate(() => {
    if (!state.found) return;
    showSongs(state.found.songs);
    setText(byId("search-status"), describeResults(state.found));
    byId("more").hidden = !state.found.hasMore;
  });
}
