// The card that makes playlists: by words, from one song to another, and a mix for each taste.
import { handle } from "./errors.js";
import { startPlaylist } from "./listening.js";
import { describeMix, describePath, describeWords, refreshMixes } from "./lists.js";
import { manageRows } from "./rows.js";
import { hasSongs, listPicked, onUpdate, state } from "./state.js";
import { byId, createButton, createElement, formatCount, getTitle, setText } from "./view.js";

/** The playlist appears in another card, which a small screen does not show at the same time. */
async function start(playlist) {
  try {
    await startPlaylist(playlist);
  } finally {
    if (state.playlist?.name === playlist.name) {
      byId("list-title").focus();
      byId("list-title").scrollIntoView();
    }
  }
}

function createWord({ word, synonyms }) {
  const add = () => (byId("words").value = `${byId("words").value.trim()} ${word}`.trim());
  const button = createButton("", `Add the word ${word}`, add, word);
  button.title = [word, ...synonyms].join(", ");
  return createElement("li", "", button);
}

function setUpWords() {
  const submit = () => start(describeWords(byId("words").value.trim()));
  byId("words-form").addEventListener("submit", handle(submit));
  const showWords = manageRows(byId("vocabulary"), {
    getKey: ({ word }) => word,
    create: createWord,
    fallback: byId("words"),
  });
  return () => {
    byId("words-form").hidden = state.vocabulary.length === 0;
    showWords(state.vocabulary);
  };
}

/** Offers `songs` in a menu. The choice of someone who has made one stays, and otherwise it is `suggested`. */
function showOptions(select, songs, suggested) {
  const ids = songs.map(({ item }) => item);
  if (String(ids) === String([...select.options].map(({ value }) => value))) return;
  const chosen = select.selectedOptions[0]?.defaultSelected === false && select.value;
  select.replaceChildren(...songs.map((song) => new Option(getTitle(song), song.item, song === suggested)));
  select.value = ids.includes(chosen) ? chosen : suggested?.item;
}

function setUpPath() {
  const findChosen = (id) => listPicked(true).find(({ item }) => item === byId(id).value);
  function submit() {
    if (findChosen("from") === findChosen("to")) throw new Error("Choose two different songs for a path.");
    return start(describePath(findChosen("from"), findChosen("to")));
  }
  byId("path-form").addEventListener("submit", handle(submit));
  return () => {
    const liked = listPicked(true);
    byId("path-form").hidden = liked.length < 2;
    byId("path-hint").hidden = liked.length >= 2;
    showOptions(byId("from"), liked, liked[0]);
    showOptions(byId("to"), liked, liked.at(-1));
  };
}

function createMix(mix) {
  const content = [
    createElement("span", "title", mix.name),
    createElement("span", "artist", formatCount(mix.items.length, "song")),
  ];
  const open = handle(() => start(describeMix(mix)));
  return createElement("li", "", createButton("names", `Open the mix ${mix.name}`, open, ...content));
}

function describeMixes(hasLikes) {
  if (state.mixes?.length === 0) return "No songs are left to make mixes of.";
  if (hasLikes) return "One playlist for each taste among the songs that you like.";
  return state.info.recommender
    ? "Like some songs to get a playlist for each of your tastes."
    : "One playlist for each kind of sound in your library.";
}

function setUpMixes() {
  byId("make-mixes").addEventListener(
    "click",
    handle(() => refreshMixes()),
  );
  const showMixes = manageRows(byId("mixes"), {
    getKey: (mix) => mix,
    create: createMix,
    fallback: byId("make-mixes"),
  });
  return () => {
    const hasLikes = listPicked(true).length > 0;
    byId("make-mixes").disabled = Boolean(state.info.recommender) && !hasLikes;
    setText(byId("mixes-status"), describeMixes(hasLikes));
    showMixes(state.mixes ?? []);
  };
}

export function setUpPlaylistCard() {
  for (const render of [setUpWords(), setUpPath(), setUpMixes()]) onUpdate(() => hasSongs() && render());
}
