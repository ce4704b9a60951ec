// L-BFGS, and its orthant-wise form OWL-QN (Andrew and Gao, 2007) where there is an L1 penalty.

/** A smooth function plus Σ l1 · |x|. If it is not convex, the minimum that is found is a local one. */
export interface SmoothProblem {
  /** The smooth part at `point`. Its gradient is written to `gradient`. */
  evaluate(point: Float64Array, gradient: Float64Array): Promise<number>;
  /** Each coordinate's L1 penalty; 0 for none. */
  l1: Float64Array;
  /** Multiplies, in place, by a guess at the inverse Hessian. */
  precondition(vector: Float64Array): void;
}

export interface Limits {
  iterations: number;
  /** Done once no entry of the gradient is larger than this. */
  tolerance: number;
  onIteration?: (done: number) => void;
}

export interface Minimum {
  point: Float64Array;
  iterations: number;
  /** False when the iterations ran out first. */
  hasConverged: boolean;
}

interface Position {
  point: Float64Array;
  value: number;
  gradient: Float64Array;
  /** The gradient with the penalty's least subgradient added. */
  slope: Float64Array;
}

interface CurvaturePair {
  move: Float64Array;
  gradientChange: Float64Array;
  curvature: number;
}

const HISTORY_SIZE = 20;
const SUFFICIENT_DECREASE = 1e-4;
const MAX_BACKTRACKS = 30;
/** The relative error of a loss that was computed in single precision. */
const NOISE = 1e-6;

function dot(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let at = 0; at < a.length; at++) total += a[at] * b[at];
  return total;
}

function addMultiple(to: Float64Array, factor: number, vector: Float64Array): void {
  for (let at = 0; at < to.length; at++) to[at] += factor * vector[at];
}

const difference = (a: Float64Array, b: Float64Array): Float64Array => a.map((value, at) => value - b[at]);

async function evaluatePoint(problem: SmoothProblem, point: Float64Array): Promise<Position> {
  const { l1 } = problem;
  const gradient = new Float64Array(point.length);
  const value = (await problem.evaluate(point, gradient)) + dot(l1, point.map(Math.abs));
  const slope = gradient.map((smooth, at) =>
    point[at] === 0
      ? Math.sign(smooth) * Math.max(0, Math.abs(smooth) - l1[at])
      : smooth + Math.sign(point[at]) * l1[at],
  );
  return { point, value, gradient, slope };
}

/** −H · slope, by the two-loop recursion. */
function findDirection(
  { point, slope }: Position,
  steps: CurvaturePair[],
  problem: SmoothProblem,
): Float64Array {
  const direction = slope.map((value) => -value);
  const shares = steps.map(() => 0);
  for (let at = steps.length - 1; at >= 0; at--) {
    shares[at] = dot(steps[at].move, direction) / steps[at].curvature;
    addMultiple(direction, -shares[at], steps[at].gradientChange);
  }
  problem.precondition(direction);
  const scale = estimateHessianScale(steps.at(-1), problem);
  for (let at = 0; at < direction.length; at++) direction[at] *= scale;
  for (const [at, { move, gradientChange, curvature }] of steps.entries()) {
    addMultiple(direction, shares[at] - dot(gradientChange, direction) / curvature, move);
  }
  // A penalised coordinate may leave zero only downhill.
  return direction.map((value, at) =>
    problem.l1[at] > 0 && point[at] === 0 && value * slope[at] >= 0 ? 0 : value,
  );
}

/** γ = sᵀy / yᵀH₀y sizes the first guess at the inverse Hessian to the last step. */
function estimateHessianScale(last: CurvaturePair | undefined, problem: SmoothProblem): number {
  if (!last) return 1;
  const change = last.gradientChange.slice();
  problem.precondition(change);
  return last.curvature / dot(change, last.gradientChange);
}

async function lineSearch(
  problem: SmoothProblem,
  from: Position,
  direction: Float64Array,
): Promise<Position | undefined> {
  for (let tries = 0, length = 1; tries < MAX_BACKTRACKS; tries++, length /= 2) {
    // A penalised coordinate stops at zero instead of changing its sign.
    const point = from.point.map((value, at) => {
      const moved = value + length * direction[at];
      return problem.l1[at] > 0 && moved * value < 0 ? 0 : moved;
    });
    const move = difference(point, from.point);
    const promised = dot(from.slope, move);
    if (!(promised < 0)) continue;
    const to = await evaluatePoint(problem, point);
    const change = to.value - from.value;
    // Where rounding hides the change, the trapezium rule on the gradients still shows it.
    const bend = dot(difference(to.gradient, from.gradient), move);
    const decrease = Math.abs(change) <= NOISE * from.value ? promised + bend / 2 : change;
    if (decrease <= SUFFICIENT_DECREASE * promised) return to;
  }
  return undefined;
}

/** The remembered steps as seen by the coordinates that are free to move; those held at zero would mislead. */
function freeParts(steps: CurvaturePair[], { point, slope }: Position, l1: Float64Array): CurvaturePair[] {
  const isFree = point.map((value, at) => Number(l1[at] === 0 || value !== 0 || slope[at] !== 0));
  const seen = isFree.includes(0)
    ? steps.map((step) => {
        const move = step.move.map((value, at) => value * isFree[at]);
        const gradientChange = step.gradientChange.map((value, at) => value * isFree[at]);
        return { move, gradientChange, curvature: dot(move, gradientChange) };
      })
    : steps;
  return seen.filter(({ curvature }) => curvature > 0);
}

export async function minimise(
  problem: SmoothProblem,
  start: Float64Array,
  limits: Limits,
): Promise<Minimum> {
  let position = await evaluatePoint(problem, start);
  let steps: CurvaturePair[] = [];
  for (let iterations = 0; ; iterations++) {
    const hasConverged = position.slope.every((value) => Math.abs(value) <= limits.tolerance);
    const { point, gradient } = position;
    if (hasConverged || iterations === limits.iterations) return { point, iterations, hasConverged };
    const direction = findDirection(position, freeParts(steps, position, problem.l1), problem);
    const next = await lineSearch(problem, position, direction);
    if (next) {
      const move = difference(next.point, point);
      const gradientChange = difference(next.gradient, gradient);
      steps = [
        ...steps.slice(1 - HISTORY_SIZE),
        { move, gradientChange, curvature: dot(move, gradientChange) },
      ];
      position = next;
    } else if (steps.length > 0) steps = [];
    // Not even a step straight downhill helps, so this is the minimum as far as the arithmetic can tell.
    else return { point, iterations, hasConverged: true };
    limits.onIteration?.(iterations + 1);
  }
}
