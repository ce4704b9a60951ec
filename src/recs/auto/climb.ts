import type { ParamValue } from "../../tuning/grid.js";

/** One setting's values in order, and the one to start from. */
export type SearchDimension = { name: string; values: ParamValue[]; start: ParamValue };

export type Params = Record<string, ParamValue>;

/** Whether a merit is higher by enough to count, so that a search does not wander after noise. */
export const isImprovement = (merit: number, than: number, leastShare: number): boolean =>
  merit - than > leastShare * Math.abs(than);

/**
 * Coordinate ascent: along each ladder of the route in turn, it steps up, or failing that down, while the
 * merit rises. A ladder may come twice. It yields each point to try, once only, and is sent its merit.
 */
export function* coordinateAscent(
  route: SearchDimension[],
  leastGain: number,
): Generator<Params, void, number> {
  let point: Params = Object.fromEntries(route.map(({ name, start }) => [name, start]));
  const tried = new Set([JSON.stringify(point)]);
  let best = yield point;
  for (const { name, values } of route) {
    for (const step of [1, -1]) {
      for (let rung = values.indexOf(point[name]) + step; rung in values; rung += step) {
        const next = { ...point, [name]: values[rung] };
        if (tried.has(JSON.stringify(next))) break;
        tried.add(JSON.stringify(next));
        const merit = yield next;
        if (!isImprovement(merit, best, leastGain)) break;
        [point, best] = [next, merit];
      }
    }
  }
}
