// The player at the foot of the page.
import { audio } from "./audio.js";
import { attempt, handle } from "./errors.js";
import { playNext, setPick } from "./listening.js";
import { isLiked, toggleLike } from "./song-rows.js";
import { hasSongs, onUpdate, state } from "./state.js";
import { byId, getTitle, setText } from "./view.js";

function render() {
  const { playing, isConverting } = state;
  byId("player").hidden = byId("to-player").hidden = !playing || !hasSongs();
  if (!playing) return;
  setText(byId("playing-title"), getTitle(playing));
  setText(byId("playing-artist"), isConverting ? "Converting…" : playing.title && playing.artist);
  byId("like-playing").ariaPressed = String(isLiked(playing));
}

export function setUpPlayer() {
  audio.addEventListener("ended", handle(playNext));
  byId("play-next").addEventListener("click", handle(playNext));
  byId("like-playing").addEventListener(
    "click",
    handle(() => toggleLike(state.playing)),
  );
  byId("skip-playing").addEventListener(
    "click",
    handle(() => setPick(state.playing, false)),
  );
  byId("to-player").addEventListener("click", () => audio.focus());
  navigator.mediaSession?.setActionHandler("nexttrack", () => attempt(playNext));
  onUpdate(render);
}
