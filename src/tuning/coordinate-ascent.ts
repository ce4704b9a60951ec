import type { ParamValue } from "./grid.js";

/** One option's values in order, and the one to start from. */
export type SearchDimension = { name: string; values: ParamValue[]; start: ParamValue };

export const createDimension = (name: string, start: ParamValue, values: ParamValue[]): SearchDimension => ({
  name,
  start,
  values,
});

export type Params = Record<string, ParamValue>;

/** Whether a score is higher by a share of at least `minGain`, so that a search does not chase noise. */
export const isImprovement = (score: number, best: number, minGain: number): boolean =>
  score > best && (best === -Infinity || score - best > minGain * Math.abs(best));

/**
 * Along each dimension in turn, steps up, or failing that down, while the score improves. A dimension may
 * come twice. It yields each point once, is sent that point's score, and returns the best point.
 */
export function* coordinateAscent(
  dimensions: SearchDimension[],
  minGain: number,
): Generator<Params, Params, number> {
  let params: Params = Object.fromEntries(dimensions.map(({ name, start }) => [name, start]));
  const tried = new Set([JSON.stringify(params)]);
  let best = yield params;
  for (const { name, values } of dimensions) {
    for (const step of [1, -1]) {
      for (let at = values.indexOf(params[name]) + step; at in values; at += step) {
        const next = { ...params, [name]: values[at] };
        if (tried.has(JSON.stringify(next))) break;
        tried.add(JSON.stringify(next));
        const score = yield next;
        if (!isImprovement(score, best, minGain)) break;
        [params, best] = [next, score];
      }
    }
  }
  return params;
}
