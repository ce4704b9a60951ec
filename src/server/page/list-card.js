// The card with the likes and skips, and the recommendations or the playlist.
import { handle } from "./errors.js";
import { clearPicks, setPick, startPlaylist, stopPlaylist } from "./listening.js";
import { describeRadio, describeSeeds, listSeeds } from "./lists.js";
import { manageRows } from "./rows.js";
import { manageSongRows } from "./song-rows.js";
import { getListed, hasSongs, isSkipped, onUpdate, state } from "./state.js";
import { byId, createButton, createElement, createIcon, getTitle, setText } from "./view.js";

function createChip({ song, isLiked }) {
  const label = `Undo ${isLiked ? "liking" : "skipping"} ${getTitle(song)}`;
  const content = [createElement("bdi", "", getTitle(song)), createIcon("skip")];
  const undo = handle(() => setPick(song, undefined));
  return createElement("li", "", createButton(isLiked ? "" : "skipped", label, undo, ...content));
}

function describeList(songs) {
  const { info, playlist } = state;
  if (!playlist && listSeeds().length === 0) {
    return info.recommender
      ? "Like a song or two, and this list will follow your taste."
      : "Play or like a song, and this list will show others that sound like it.";
  }
  if (songs.length === 0) return "No songs are left to list.";
  return playlist?.description ?? `${playlist ? "A playlist" : "Chosen"} from ${describeSeeds()}.`;
}

function describeToggle({ playlist }) {
  if (!playlist) return "Start radio";
  return playlist.followsLikes ? "Stop radio" : "Close playlist";
}

function shuffle() {
  const { playlist } = state;
  return startPlaylist({ ...playlist, request: { ...playlist.request, seed: playlist.request.seed + 1 } });
}

export function setUpListCard() {
  const toggle = () => (state.playlist ? stopPlaylist() : startPlaylist(describeRadio()));
  byId("radio").addEventListener("click", handle(toggle));
  byId("shuffle").addEventListener("click", handle(shuffle));
  byId("clear").addEventListener(
    "click",
    handle(() => {
      byId("list-title").focus();
      return clearPicks();
    }),
  );

  const showSongs = manageSongRows(byId("list"), { canSkip: true });
  const showPicks = manageRows(byId("picks"), {
    getKey: ({ song, isLiked }) => `${isLiked} ${song.item}`,
    create: createChip,
    fallback: byId("list-title"),
  });
  onUpdate(() => {
    if (!hasSongs()) return;
    const { info, playlist, picks } = state;
    const songs = getListed().filter((song) => !isSkipped(song));
    showSongs(songs);
    showPicks(picks);
    setText(byId("list-title"), playlist?.name ?? (info.recommender ? "For you" : "Sounds alike"));
    setText(byId("list-status"), describeList(songs));
    setText(byId("radio"), describeToggle(state));
    byId("radio").disabled = !playlist && listSeeds().length === 0;
    byId("shuffle").hidden = !playlist?.isEndless;
    byId("clear").hidden = picks.length < 2;
  });
}
