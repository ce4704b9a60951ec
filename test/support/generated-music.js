import { uniforms } from "./uniforms.js";

const CHORDS = {
  major: [
    [0, 4, 7],
    [5, 9, 12],
    [7, 11, 14],
    [0, 4, 7],
  ],
  minor: [
    [0, 3, 7],
    [5, 8, 12],
    [7, 11, 14],
    [0, 3, 7],
  ],
};

/**
 * Generated music: a cadence of plucked chords, one to a beat, over a drum and a hiss. `key` is 0 for C.
 * Pinned outputs depend on it, so it must not change.
 */
export function generateMusic({ seconds, sampleRate, tempo = 120, key = 0, mode = "major", seed = 1 }) {
  const random = uniforms(seed);
  return Float32Array.from({ length: Math.round(seconds * sampleRate) }, (_, at) => {
    const beats = ((at / sampleRate) * tempo) / 60;
    const time = ((beats % 1) * 60) / tempo;
    let value = (random() - 0.5) * (0.01 + 0.3 * Math.exp(-60 * time));
    value += 0.25 * Math.exp(-25 * time) * Math.sin(2 * Math.PI * 50 * time);
    for (const step of CHORDS[mode][Math.floor(beats) % 4]) {
      const angle = 2 * Math.PI * 440 * 2 ** ((key + step - 21) / 12) * time;
      value +=
        0.1 * Math.exp(-3 * time) * (Math.sin(angle) + 0.5 * Math.sin(2 * angle) + 0.2 * Math.sin(4 * angle));
    }
    return value;
  });
}
