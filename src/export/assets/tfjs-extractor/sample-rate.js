// Finds a file's sample rate in its header, since browsers do not tell it.

const USUAL_RATE = 44100;
const MPEG_RATES = [44100, 48000, 32000];
/** By the version's code: MPEG 2.5, none, 2 and 1. */
const MPEG_DIVISORS = [4, NaN, 2, 1];

function findRate(bytes) {
  const text = (at, length) => String.fromCharCode(...bytes.subarray(at, at + length));
  const littleEndian = (at) =>
    bytes[at] + 2 ** 8 * bytes[at + 1] + 2 ** 16 * bytes[at + 2] + 2 ** 24 * bytes[at + 3];
  let at = 0;
  while (text(at, 3) === "ID3")
    at += 10 + bytes.subarray(at + 6, at + 10).reduce((size, part) => 128 * size + part, 0);

  if (text(at + 8, 4) === "WAVE") {
    for (at += 12; at < bytes.length && text(at, 4) !== "fmt ";)
      at += 8 + 2 * Math.ceil(littleEndian(at + 4) / 2);
    return littleEndian(at + 12);
  }
  if (text(at, 4) === "fLaC") return (bytes[at + 18] << 12) | (bytes[at + 19] << 4) | (bytes[at + 20] >> 4);
  if (text(at, 4) === "OggS") {
    const packet = at + 27 + bytes[at + 26];
    return text(packet + 1, 6) === "vorbis" ? littleEndian(packet + 12) : 48000;
  }
  // Some taggers leave zeros before the first MPEG frame.
  while (at > 0 && bytes[at] === 0) at++;
  if (bytes[at] !== 0xff || bytes[at + 1] < 0xe0 || (bytes[at + 1] & 6) === 0) return NaN;
  return MPEG_RATES[(bytes[at + 2] >> 2) & 3] / MPEG_DIVISORS[(bytes[at + 1] >> 3) & 3];
}

/** The rate of a WAV, FLAC, Ogg or MP3 file. Any other file, or a rate that browsers may refuse, gives 44,100. */
export function readSampleRate(bytes) {
  const rate = findRate(bytes);
  return rate >= 8000 && rate <= 96000 ? rate : USUAL_RATE;
}
