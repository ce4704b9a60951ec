// Tells audio containers apart by their first bytes, since file extensions are often wrong.

/** `MPEG` may still turn out to be something else, and `other` is left to ffmpeg. */
export type Container = "WAV" | "AIFF" | "AU" | "FLAC" | "Ogg" | "MPEG" | "other";

/** How many bytes {@link detectContainer} looks at. */
export const SIGNATURE_BYTES = 12;

/* eslint-disable no-control-regex -- signatures are binary */
const signatures: [Container, RegExp][] = [
  ["WAV", /^(RIFF|RIFX|RF64|BW64)....WAVE/s],
  ["AIFF", /^FORM....AIF[FC]/s],
  ["AU", /^(\.snd\0|dns\..[\0-\x0f]\0)/s],
  ["FLAC", /^fLaC/],
  ["Ogg", /^OggS/],
  ["other", /^(....(ftyp(?!hei|avif|mif1)|moov|mdat)|\x1aE\xdf\xa3|0&\xb2u|\xff[\xf0\xf1\xf8\xf9]|\x0bw)/s],
  ["other", /^(caff\0|wvpk|MAC .\x0f|MPCK|MP\+[\x07\x17]|TTA1|tBaK|DSD \x1c|FRM8|riff\.|#!AMR|ADIF)/s],
  // A text file in UTF-16 starts with 0xff 0xfe, which is also a rare kind of layer I frame.
  ["MPEG", /^(ID3[\x02-\x04]|\xff[\xe2-\xfd])/],
];
/* eslint-enable no-control-regex */

export function detectContainer(firstBytes: Uint8Array): Container | undefined {
  const text = String.fromCharCode(...firstBytes.subarray(0, SIGNATURE_BYTES));
  return signatures.find(([, signature]) => signature.test(text))?.[0];
}
