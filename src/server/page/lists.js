// Asking the server for lists: recommendations, and playlists of every kind.
import { latestOnly, requestJson, songPath } from "./api.js";
import { getListed, listPicked, state, update } from "./state.js";
import { formatCount, getTitle } from "./view.js";

/** The server's limit on a radio's seeds, and on skips. */
const MOST_PICKS = 200;
const RECOMMENDED_SONGS = 10;
const PLAYLIST_SONGS = 12;

const pickedIds = (isLiked) =>
  listPicked(isLiked)
    .map(({ item }) => item)
    .slice(-MOST_PICKS);

/** The songs that lists start from: those that are liked, or else the one that was chosen to play. */
export function listSeeds() {
  const liked = pickedIds(true);
  return liked.length === 0 && state.followed ? [state.followed.item] : liked;
}

export const describeSeeds = () =>
  listPicked(true).length > 0
    ? `${formatCount(listPicked(true).length, "song")} that you like`
    : getTitle(state.followed);

/** A tab can outlive a model or a file, so what it has kept may name songs that the server does not have. */
export async function forgetUnknownSongs(signal) {
  const kept = [...state.picks.slice(-MOST_PICKS).map(({ song }) => song), state.followed, ...getListed()];
  const unknown = new Set();
  const check = (song) =>
    requestJson(songPath(song), { signal }).catch((error) => {
      if (error.status !== 404) throw error;
      unknown.add(song.item);
    });
  await Promise.all(kept.filter(Boolean).map(check));
  if (unknown.size === 0) return;
  const isKnown = (song) => !unknown.has(song?.item);
  update({
    picks: state.picks.filter(({ song }) => isKnown(song)),
    followed: isKnown(state.followed) ? state.followed : undefined,
    playlist: undefined,
  });
}

const requestList = (path, body, signal) =>
  requestJson(path, { body: { ...body, skips: pickedIds(false) }, signal });

export const refreshRecommended = latestOnly(async (signal) => {
  // A model has popular songs to start with, but a folder has nothing to go by.
  if (!state.info.recommender && listSeeds().length === 0) return update({ recommended: [] });
  const body = { history: listSeeds(), k: RECOMMENDED_SONGS, explain: true };
  update({ recommended: (await requestList("v1/recommendations", body, signal)).items });
});

/**
 * Shows a playlist, and asks for its songs unless it has them. With no playlist, it goes back to the
 * recommendations. Nothing changes unless the server answers.
 */
export const showPlaylist = latestOnly(async (signal, playlist, played = []) => {
  if (!playlist) {
    await refreshRecommended();
    signal.throwIfAborted();
    return update({ playlist, played });
  }
  const body = {
    ...(playlist.followsLikes && { items: listSeeds() }),
    ...playlist.request,
    exclude: played,
    k: PLAYLIST_SONGS,
  };
  const songs = playlist.request ? (await requestList("v1/radio", body, signal)).items : playlist.songs;
  update({ playlist: { ...playlist, songs }, played });
});

export const describeRadio = () => ({
  name: "Radio",
  request: { seed: 1 },
  followsLikes: true,
  isEndless: true,
});

export const describeWords = (words) => ({
  name: words,
  description: "The songs that fit these words best.",
  request: { words, seed: 1 },
  isEndless: true,
});

export const describePath = (from, to) => ({
  name: "Path",
  description: `From ${getTitle(from)} to ${getTitle(to)}, by small steps.`,
  request: { items: [from.item], to: to.item },
});

export const describeMix = ({ name, items }) => ({ name, description: "One of your mixes.", songs: items });

export const refreshMixes = latestOnly(async (signal) => {
  const body = {
    history: listPicked(true).length > 0 ? pickedIds(true) : undefined,
    k: 2 * PLAYLIST_SONGS,
  };
  update({ mixes: (await requestList("v1/mixes", body, signal)).mixes });
});
