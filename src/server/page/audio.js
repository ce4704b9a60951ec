// Getting one song to sound. A file that the browser cannot decode is asked for again, converted by the server.
import { latestOnly, requestBlob, songPath } from "./api.js";
import { state, update } from "./state.js";
import { getTitle } from "./view.js";

export const audio = document.querySelector("audio");

/** The fault is the song's own, so other songs may still play. */
export class UnplayableError extends Error {
  constructor(song, reason) {
    super(`${getTitle(song)} cannot be played. ${reason}`);
    this.reason = reason;
  }
}

/** Says whether the browser can decode what is at `address`. */
function open(address, { startAt = 0, isPaused }, signal) {
  audio.src = address;
  audio.currentTime = startAt;
  // It rejects when another song interrupts it, or the browser waits for a press of its own play button.
  if (!isPaused) audio.play().catch(() => undefined);
  return new Promise((resolve, reject) => {
    audio.addEventListener("loadedmetadata", () => resolve(true), { signal });
    audio.addEventListener("error", () => resolve(false), { signal });
    signal.addEventListener("abort", () => reject(signal.reason));
  });
}

async function download(song, path, signal) {
  try {
    return URL.createObjectURL(await requestBlob(path, { signal }));
  } catch (error) {
    throw [404, 422].includes(error.status) ? new UnplayableError(song, error.message) : error;
  }
}

async function openOriginal(song, options, signal) {
  const path = songPath(song, "/audio");
  // An audio element cannot send the key, so with one the whole file is fetched first.
  return open(state.key ? await download(song, path, signal) : path, options, signal);
}

/** An audio element reports every failure alike. This request also tells a bad file from a server that is down. */
async function openConverted(song, options, signal) {
  update({ isConverting: true });
  try {
    return await open(await download(song, songPath(song, "/audio?format=flac"), signal), options, signal);
  } finally {
    if (!signal.aborted) update({ isConverting: false });
  }
}

/**
 * Plays a song, and resolves once it has started. If it breaks off later, `onBreak` gets a function that tries to
 * go on from there. Both that function and this one throw an `UnplayableError` where the song is at fault.
 */
export const loadSong = latestOnly(async (signal, song, options) => {
  URL.revokeObjectURL(audio.src);
  audio.removeAttribute("src");
  audio.load();
  update({ playing: song, isConverting: false });

  const failure = new UnplayableError(song, "This browser cannot decode it.");
  const isOriginal = !options.needsConversion && (await openOriginal(song, options, signal));
  if (!isOriginal && !(await openConverted(song, options, signal))) throw failure;
  const resume = () =>
    isOriginal
      ? loadSong(song, { ...options, needsConversion: true, startAt: audio.currentTime })
      : Promise.reject(failure);
  audio.addEventListener("error", () => options.onBreak(resume), { signal });
});
