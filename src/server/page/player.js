// The player at the foot of the page.
import { hasKey, request, showLatest, songPath } from "./api.js";
import { byId, createNames, showError, getTitle } from "./view.js";

const audio = document.querySelector("audio");
let current;

export const playingSong = () => current;

/** An audio element cannot send the key, so with one the whole file is fetched first. */
async function locateAudio(song) {
  const path = songPath(song, "audio");
  return hasKey() ? URL.createObjectURL(await (await request(path)).blob()) : path;
}

export function markPlaying() {
  for (const row of document.querySelectorAll(".songs li")) {
    row.ariaCurrent = row.dataset.item === current?.item ? "true" : null;
  }
}

export const play = showLatest(locateAudio, (address, song) => {
  URL.revokeObjectURL(audio.src);
  current = song;
  audio.src = address;
  // It rejects when another song interrupts it, or the browser waits for a press of its own play button.
  audio.play().catch(() => undefined);
  byId("playing").replaceChildren(...createNames(song));
  byId("player").hidden = false;
  markPlaying();
});

export function startPlayer(playNext) {
  audio.addEventListener("ended", playNext);
  audio.addEventListener("error", () =>
    showError(new Error(`This browser cannot play ${getTitle(current)}.`)),
  );
  byId("play-next").addEventListener("click", playNext);
}
