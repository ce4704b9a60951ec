// Search, recommendations and radio. Likes and skips live in this tab: trying the page teaches the model nothing.
import { showTags, startAnalysis } from "./analysis.js";
import { hasKey, requestJson, setKey, showLatest } from "./api.js";
import { markPlaying, play, playingSong, startPlayer } from "./player.js";
import {
  byId,
  createButton,
  createCover,
  createElement,
  createIcon,
  createNames,
  replaceRows,
  showError,
  getTitle,
} from "./view.js";

const SEARCH_DELAY_MS = 150;
/** The server's limit on a radio's seeds, and on skips. */
const MOST_PICKS = 200;

/** By song id, oldest first: { song, isLiked }. */
const picks = new Map();
/** While the radio is on: its seed, and the songs that it has played. */
let radio;
let info;
let results = [];
let listed = [];

const pickedIds = (isLiked) =>
  [...picks].flatMap(([item, pick]) => (pick.isLiked === isLiked ? [item] : [])).slice(-MOST_PICKS);
const formatCount = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function describeReason({ because = [], source }) {
  const titles = because.filter(({ contribution }) => contribution > 0).map(getTitle);
  const opening = info.recommender ? "Because you like" : "Sounds like";
  if (titles.length > 0) return `${opening} ${titles.slice(0, 2).join(" and ")}`;
  return source === "popular" && pickedIds(true).length > 0 ? "Popular with all listeners" : "";
}

function createRow(song, canSkip) {
  const title = getTitle(song);
  const isLiked = picks.get(song.item)?.isLiked === true;
  const like = createButton(
    "icon",
    `Like ${title}`,
    () => setPick(song, isLiked ? undefined : true),
    createIcon("like"),
  );
  like.ariaPressed = String(isLiked);
  const reason = describeReason(song);
  const hasTags = info.tags && song.playable;
  const row = createElement(
    "li",
    "",
    createCover(song, () => play(song)),
    createElement("div", "names", ...createNames(song), reason && createElement("span", "why", reason)),
    hasTags && createButton("icon", `Tags of ${title}`, () => showTags(song), createIcon("tag")),
    like,
    canSkip && createButton("icon", `Skip ${title}`, () => setPick(song, false), createIcon("skip")),
  );
  row.dataset.item = song.item;
  return row;
}

function createChip({ song, isLiked }) {
  const label = `Undo ${isLiked ? "liking" : "skipping"} ${getTitle(song)}`;
  const content = [createElement("bdi", "", getTitle(song)), createIcon("skip")];
  return createElement(
    "li",
    "",
    createButton(isLiked ? "" : "skipped", label, () => setPick(song), ...content),
  );
}

function showResults() {
  replaceRows(
    byId("results"),
    results.map((song) => createRow(song, false)),
    byId("search"),
  );
  markPlaying();
}

const search = showLatest(
  (text) => requestJson(`v1/songs?${new URLSearchParams({ q: text, k: 6 })}`),
  ({ items }, text) => {
    results = items;
    const found = items.length > 0 ? "Best matches" : "No song matches. Try fewer words.";
    byId("search-status").textContent = text ? found : info.recommender ? "Most played" : "In your folder";
    showResults();
  },
);

function loadList() {
  const [liked, skips] = [pickedIds(true), pickedIds(false)];
  if (!radio) return requestJson("v1/recommendations", { history: liked, skips, k: 10, explain: true });
  return requestJson("v1/radio", { items: liked, skips, exclude: radio.played, seed: radio.seed, k: 12 });
}

function describeList(likes) {
  if (likes === 0) return "Like a song or two, and this list will follow your taste.";
  const basis = `${formatCount(likes, "song")} that you like`;
  return listed.length === 0
    ? "No songs are left to list."
    : `${radio ? "A playlist" : "Chosen"} from ${basis}.`;
}

const refreshList = showLatest(loadList, ({ items }) => {
  const before = new Set(listed.map(({ item }) => item));
  const likes = pickedIds(true).length;
  listed = items;
  const rows = items.map((song) => createRow(song, true));
  for (const row of rows) row.classList.toggle("new", before.size > 0 && !before.has(row.dataset.item));
  replaceRows(byId("list"), rows, byId("search"));
  byId("list-title").textContent = radio ? "Radio" : info.recommender ? "For you" : "Sounds alike";
  byId("list-status").textContent = describeList(likes);
  byId("radio").textContent = radio ? "Stop radio" : "Start radio";
  byId("radio").disabled = likes === 0;
  byId("shuffle").hidden = !radio;
  markPlaying();
  showError();
});

/** Likes a song, skips it, or with `isLiked` undefined, forgets either. */
async function setPick(song, isLiked) {
  picks.delete(song.item);
  if (isLiked !== undefined) picks.set(song.item, { song, isLiked });
  if (pickedIds(true).length === 0) radio = undefined;
  replaceRows(byId("picks"), [...picks.values()].map(createChip), byId("search"));
  showResults();
  await refreshList();
  if (isLiked === false && song.item === playingSong()?.item) await playNext();
}

async function playNext() {
  const heard = playingSong()?.item;
  const after = listed.slice(listed.findIndex(({ item }) => item === heard) + 1);
  const next = after.find(({ playable }) => playable);
  if (radio && heard) radio.played.push(heard);
  if (next) return play(next);
  if (!radio) return;
  // The radio goes on with songs that it has not played.
  await refreshList();
  const first = listed.find(({ playable }) => playable);
  if (first) await play(first);
}

async function setRadio(seed) {
  radio = seed && { seed, played: [] };
  await refreshList();
  const first = radio && listed.find(({ playable }) => playable);
  if (first) await play(first);
}

async function startSongs() {
  let timer;
  const searchNow = () => search(byId("search").value.trim());
  byId("search").addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(searchNow, SEARCH_DELAY_MS);
  });
  byId("search-form").addEventListener("submit", async (event) => {
    event.preventDefault();
    clearTimeout(timer);
    await searchNow();
    byId("results").querySelector("[aria-pressed]")?.focus();
  });
  byId("radio").addEventListener("click", () => setRadio(radio ? undefined : 1));
  byId("shuffle").addEventListener("click", () => setRadio(radio.seed + 1));
  startPlayer(playNext);
  await Promise.all([searchNow(), refreshList()]);
}

function summarize({ recommender, classifier, audio }) {
  const parts = [
    recommender &&
      `${formatCount(recommender.songs, "song")}, ${formatCount(recommender.users, "listener")} (${recommender.name})`,
    classifier && `${formatCount(classifier.classes.length, "genre")} (${classifier.name})`,
    audio && formatCount(audio.files, "audio file"),
  ];
  return parts.filter(Boolean).join(" · ");
}

async function start() {
  try {
    info = await requestJson("v1/info");
  } catch (error) {
    if (error.status !== 401) throw error;
    showError(hasKey() ? new Error("That is not this server's key.") : undefined);
    byId("key-form").hidden = false;
    return byId("key").select();
  }
  const hasSongs = Boolean(info.recommender ?? info.audio);
  showError();
  byId("summary").textContent = summarize(info);
  byId("key-form").hidden = true;
  byId("search-card").hidden = byId("list-card").hidden = !hasSongs;
  document.querySelector("main").hidden = false;
  startAnalysis(info);
  if (hasSongs) await startSongs();
}

addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  showError(event.reason);
});

byId("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  setKey(byId("key").value);
  start();
});

start();
