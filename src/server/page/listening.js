// What a listener does: like, skip, play a song or a playlist, and go on to the next song.
import { audio, loadSong, UnplayableError } from "./audio.js";
import { attempt } from "./errors.js";
import { refreshRecommended, showPlaylist } from "./lists.js";
import { getListed, isSkipped, listPicked, state, update } from "./state.js";

/** An endless playlist may repeat a song after this many others. */
const REMEMBERED_SONGS = 1000;
/** A library in which nothing plays must not be tried to its end. */
const MOST_FAILURES = 25;

const hasFailedTooOften = () =>
  state.played.slice(-MOST_FAILURES).filter((item) => state.unplayable.has(item)).length === MOST_FAILURES;

/** Waits for a song to start, and notes on it whether it could. Gives the error of one that could not. */
async function noteOutcome(song, starting) {
  const unplayable = new Map(state.unplayable);
  try {
    await starting;
    if (unplayable.delete(song.item)) update({ unplayable });
  } catch (error) {
    if (!(error instanceof UnplayableError)) throw error;
    update({ unplayable: unplayable.set(song.item, error.reason) });
    return error;
  }
}

function startSong(song, isPaused = false) {
  const others = state.played.filter((item) => item !== song.item);
  update({ played: [...others, song.item].slice(-REMEMBERED_SONGS) });
  const onBreak = (resume) =>
    attempt(async () => {
      const failure = await noteOutcome(song, resume());
      if (failure && hasFailedTooOften()) throw failure;
      if (failure) await playNext();
    });
  return noteOutcome(song, loadSong(song, { isPaused, onBreak }));
}

/** The song after `current` in the list. If that is not in the list, the first that has not been played. */
function findNext(current) {
  const songs = getListed();
  const at = songs.findIndex(({ item }) => item === current?.item);
  const later = at >= 0 ? songs.slice(at + 1) : songs.filter(({ item }) => !state.played.includes(item));
  return later.find((song) => song.playable && !isSkipped(song));
}

/** Plays the song after `current`, and passes over those that cannot be played. */
async function playAfter(current) {
  let failure;
  while (!failure || !hasFailedTooOften()) {
    if (current && !findNext(current) && state.playlist?.isEndless) {
      const listed = state.playlist.songs.map(({ item }) => item);
      await showPlaylist(state.playlist, [...new Set([...state.played, ...listed])]);
      // Someone may have chosen a song in the meantime.
      if (state.playing !== current) return;
    }
    current = findNext(current);
    if (!current) break;
    failure = await startSong(current);
    if (!failure) return;
  }
  audio.pause();
  if (failure) throw failure;
}

export const playNext = () => playAfter(state.playing);

/** Plays the song that someone chose. While they like nothing, the sound-alikes follow it. */
export async function playSong(song) {
  const isFollowed = !state.info.recommender && !state.playlist && listPicked(true).length === 0;
  if (isFollowed) update({ followed: song });
  const [failure] = await Promise.all([startSong(song), isFollowed && refreshRecommended()]);
  if (failure) throw failure;
}

/** After a reload, puts the song that was playing back in the player, without sound. */
export async function restorePlayer() {
  if (!state.playing || audio.src) return;
  if (await startSong(state.playing, true)) update({ playing: undefined });
}

export async function startPlaylist(playlist) {
  await showPlaylist(playlist);
  if (findNext()) await playAfter(undefined);
}

export async function stopPlaylist() {
  audio.pause();
  await showPlaylist(undefined);
}

/** A radio that follows the likes ends when the last of them goes. */
function setPicks(picks, followed) {
  const hasSeeds = followed || picks.some(({ isLiked }) => isLiked);
  update({ picks, followed, ...(state.playlist?.followsLikes && !hasSeeds && { playlist: undefined }) });
}

/** Likes a song, skips it, or with `isLiked` undefined, forgets either. A playlist keeps its order. */
export async function setPick(song, isLiked) {
  const others = state.picks.filter((pick) => pick.song.item !== song.item);
  const isSkippedNow = (other) => isLiked === false && other?.item === song.item;
  const followed = isSkippedNow(state.followed) ? findNext(song) : state.followed;
  setPicks(isLiked === undefined ? others : [...others, { song, isLiked }], followed);
  // The next song is chosen before the new recommendations arrive, so it is the one that was seen to be next.
  await Promise.all([isSkippedNow(state.playing) && playNext(), refreshRecommended()]);
}

export function clearPicks() {
  setPicks([], undefined);
  return refreshRecommended();
}
