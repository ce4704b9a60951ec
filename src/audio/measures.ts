// The figures that people write down about a track: its tempo, key and loudness.
import { FRAME_RATE } from "./features/standard/analysis.js";
import { STANDARD_COLUMNS } from "./features/standard/columns.js";
import { PERIOD_EDGES } from "./features/standard/rhythm.js";

/** A track's tempo, key and loudness. */
export interface Measures {
  /** Beats a minute; 0 for a steady sound. */
  tempo: number;
  /** From 0 to 1: how regularly the onsets repeat at that tempo. */
  tempoConfidence: number;
  /** 0 is C and 11 is B. */
  key: number;
  /** 1 is major and 0 is minor. */
  mode: number;
  /** From 0 to 1: how clearly this key fits better than the others. */
  keyConfidence: number;
  /** In LUFS. */
  loudness: number;
}

/** Under these confidences a value is too doubtful to write down. */
export const MIN_CONFIDENCE = { tempo: 0.15, key: 0.6 };

const MAJOR_TONICS = ["C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"];
const MINOR_TONICS = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B"];

/** The tonic as musicians spell it in that mode, such as "Db" for major and "C#" for minor. */
export function nameTonic({ key, mode }: Pick<Measures, "key" | "mode">): string {
  return (mode === 1 ? MAJOR_TONICS : MINOR_TONICS)[key];
}

/** Such as "G major". */
export function nameKey(measures: Pick<Measures, "key" | "mode">): string {
  return `${nameTonic(measures)} ${measures.mode === 1 ? "major" : "minor"}`;
}

const FIRST_PERIODICITY = STANDARD_COLUMNS.indexOf("rhythm_periodicity_1");
const PERIOD_RANGES = PERIOD_EDGES.length - 1;
const REGISTERS = 3;

/** The onsets' autocorrelation around one, two and four beats, in the register where it is strongest. */
function measurePulse(standard: Float32Array, tempo: number): number {
  if (tempo === 0) return 0;
  const ranges = [1, 2, 4].map((beats) => {
    const lag = (beats * 60 * FRAME_RATE) / tempo;
    return Math.min(
      PERIOD_RANGES - 1,
      PERIOD_EDGES.findLastIndex((edge) => edge <= lag),
    );
  });
  let strongest = 0;
  for (let register = 0; register < REGISTERS; register++) {
    const first = FIRST_PERIODICITY + register * PERIOD_RANGES;
    const total = ranges.reduce((sum, range) => sum + standard[first + range], 0);
    strongest = Math.max(strongest, total / ranges.length);
  }
  return strongest;
}

/** Reads the measures from the values of the standard extractor and of a survey. */
export function readMeasures(standard: Float32Array, survey: Float32Array): Measures {
  const tempo = standard[0];
  const tempoConfidence = measurePulse(standard, tempo);
  return {
    tempo,
    tempoConfidence,
    key: survey[0],
    mode: survey[1],
    keyConfidence: survey[2],
    loudness: survey[3],
  };
}
