import type { AudioSource } from "../../../audio/sources.js";

export const PATHS = { "<path...>": "audio files, or folders of them" };

/** Writes the generated music that the examples use. */
export const SAMPLE_MUSIC = "earmark sample music --only music";

/** A shell's wildcard may take in bad files too, and one of those must not stop the run. */
export const toAudioSource = (paths: string[]): AudioSource => ({ paths });
