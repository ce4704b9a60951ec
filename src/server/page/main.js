// Starts the page. Each part adds its listeners once, here; connecting, which a new key repeats, adds none.
import { setUpAnalysis } from "./analysis.js";
import { latestOnly, requestJson } from "./api.js";
import { attempt, handle, setUpErrors } from "./errors.js";
import { setUpListCard } from "./list-card.js";
import { restorePlayer } from "./listening.js";
import { forgetUnknownSongs, refreshRecommended } from "./lists.js";
import { setUpPlayer } from "./player.js";
import { setUpPlaylistCard } from "./playlist-card.js";
import { search, setUpSearchCard } from "./search-card.js";
import { hasSongs, onUpdate, state, update } from "./state.js";
import { byId, formatCount, setText } from "./view.js";

async function loadVocabulary(signal) {
  update({ vocabulary: (await requestJson("v1/words", { signal })).words });
}

const connect = latestOnly(async (signal) => {
  update({ info: await requestJson("v1/info", { signal }), isLocked: false, error: undefined });
  if (!hasSongs()) return;
  await forgetUnknownSongs(signal);
  await Promise.all([search(), refreshRecommended(), loadVocabulary(signal), restorePlayer()]);
});

function unlock() {
  // A header can hold only printable ASCII, and so can a right key.
  update({
    key: byId("key")
      .value.trim()
      .replace(/[^!-~]/g, "?"),
  });
  byId("key").select();
  return connect();
}

function summarize({ recommender, classifier, audio } = {}) {
  const parts = [
    recommender &&
      `${formatCount(recommender.songs, "song")}, ${formatCount(recommender.users, "listener")} (${recommender.name})`,
    classifier && `${formatCount(classifier.classes.length, "genre")} (${classifier.name})`,
    audio && formatCount(audio.files, "audio file"),
  ];
  return parts.filter(Boolean).join(" · ");
}

function render() {
  const { info, isLocked } = state;
  const wasLocked = !byId("key-form").hidden;
  setText(byId("summary"), summarize(info));
  byId("key-form").hidden = !isLocked;
  document.querySelector("main").hidden = isLocked || !info;
  for (const id of ["search-card", "list-card", "playlist-card"]) byId(id).hidden = !hasSongs();
  if (isLocked !== wasLocked) byId(isLocked ? "key" : "search").focus();
  if (isLocked && !wasLocked) byId("key").select();
}

onUpdate(render);
byId("key-form").addEventListener("submit", handle(unlock));
setUpErrors();
setUpSearchCard();
setUpListCard();
setUpPlaylistCard();
setUpAnalysis();
setUpPlayer();
attempt(connect);
