// Which parts of a recording are analysed. Exported models run this in a browser, so it imports nothing.

/** A stretch of a recording, in samples. */
export interface Span {
  start: number;
  length: number;
}

const EXCERPTS = 3;
const EXCERPT_SECONDS = 12;
const FADE_SECONDS = 0.02;

/** A recording of up to 36 seconds is taken whole. A longer one gives 12 seconds from the middle of each third. */
export function chooseExcerpts(total: number, sampleRate: number): Span[] {
  const length = Math.round(EXCERPT_SECONDS * sampleRate);
  if (total <= EXCERPTS * length) return [{ start: 0, length: total }];
  return Array.from({ length: EXCERPTS }, (_, at) => ({
    start: Math.floor(((at + 0.5) * total) / EXCERPTS - length / 2),
    length,
  }));
}

/** Steps of this fraction of a cell never fall into step with a song's beat. */
const GOLDEN_FRACTION = (Math.sqrt(5) - 1) / 2;

/** Up to `most` spans of `length` samples, spread evenly over a recording. Each starts at a multiple of `length`. */
export function spreadBlocks(total: number, length: number, most: number): Span[] {
  const blocks = Math.floor(total / length);
  const count = Math.min(most, blocks);
  const findCell = (at: number): number => Math.floor((at * blocks) / count);
  return Array.from({ length: count }, (_, at) => {
    const step = Math.floor(((at * GOLDEN_FRACTION) % 1) * (findCell(at + 1) - findCell(at)));
    return { start: (findCell(at) + step) * length, length };
  });
}

/** Joins excerpts with short cross-fades, since a bare cut would sound like a drum hit. */
export function joinExcerpts(excerpts: readonly Float32Array[], sampleRate: number): Float32Array {
  if (excerpts.length === 1) return excerpts[0];
  const joined = new Float32Array(excerpts.reduce((total, { length }) => total + length, 0));
  let end = 0;
  for (const excerpt of excerpts) {
    const fade = Math.min(Math.round(FADE_SECONDS * sampleRate), end, excerpt.length);
    for (let at = 0; at < fade; at++) {
      const angle = ((at + 0.5) / fade) * (Math.PI / 2);
      joined[end - fade + at] = joined[end - fade + at] * Math.cos(angle) + excerpt[at] * Math.sin(angle);
    }
    joined.set(excerpt.subarray(fade), end);
    end += excerpt.length - fade;
  }
  return joined.subarray(0, end);
}
