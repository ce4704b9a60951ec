import { InputError } from "../core/errors.js";

/** Why a file could not be used. Files are counted under these reasons. */
export type AudioFault =
  | "empty"
  | "not audio"
  | "truncated"
  | "damaged"
  | "silent"
  | "too short"
  | "over the limits"
  | "needs ffmpeg"
  | "unsupported"
  | "unreadable"
  | "timed out"
  | "decoder crashed";

/** One recording cannot be used. In a folder, such a file is counted under its `reason` and the run goes on. */
export class AudioError extends InputError {
  constructor(
    readonly reason: AudioFault,
    message: string,
  ) {
    super(message);
  }
}

const remedies: Record<AudioFault, string> = {
  empty: "it holds no sound. Copy or download it again.",
  "not audio": "it is not in an audio format that can be read. Check that it is the right file.",
  truncated: "it is cut short, and too little is left. Copy or download it again.",
  damaged: "it is damaged. Copy or encode it again.",
  silent: "it is silent. Choose a recording with sound.",
  "too short": "it lasts under 0.05 seconds. Choose a longer recording.",
  "over the limits":
    "it is outside the limits of 1 to 768 kHz, 64 channels and 24 hours. Convert it or cut it into parts.",
  "needs ffmpeg":
    "its format needs ffmpeg, which was not found. Install ffmpeg, or set EARMARK_FFMPEG to its path.",
  unsupported:
    "it is in a form that is not read, such as a free-format MP3 or a codec that this ffmpeg lacks. Convert it.",
  unreadable: "it could not be read. Check its permissions and its disk.",
  "timed out": "decoding it took too long. Encode it again, or raise `fileTimeout`.",
  "decoder crashed": "the decoder crashed on it. Encode it again.",
};

/** An error with the cause and the remedy. Decoders leave out `name`, and their caller adds it. */
export function createAudioError(reason: AudioFault, name = "the audio"): AudioError {
  return new AudioError(reason, `Cannot use ${name}: ${remedies[reason]}`);
}
