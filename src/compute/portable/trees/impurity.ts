// Split scores, rounded to float32 at the same steps as in C++, so that both choose the same splits.
const { fround } = Math;

const float = new Float32Array(1);
const bits = new Int32Array(float.buffer);
const ROOT_HALF_BITS = 0x3f3504f3;
const [LN2, THIRD, FIFTH, SEVENTH] = [Math.LN2, 1 / 3, 1 / 5, 1 / 7].map(fround);

/** x ln x, and 0 at 0. With x = m·2ᵉ and s = (m − 1)/(m + 1), ln x = e ln 2 + 2(s + s³/3 + s⁵/5 + s⁷/7). */
function timesLog(x: number): number {
  float[0] = x;
  const exponent = (bits[0] - ROOT_HALF_BITS) >> 23;
  bits[0] -= exponent << 23;
  const s = fround(fround(float[0] - 1) / fround(float[0] + 1));
  const square = fround(s * s);
  let series = fround(fround(square * SEVENTH) + FIFTH);
  series = fround(fround(square * series) + THIRD);
  series = fround(fround(square * series) + 1);
  return fround(x * fround(fround(exponent * LN2) + fround(2 * s * series)));
}

/** How pure the two sides of a split are, from each class's weight on the left and in all. Higher is better. */
export type Purity = (left: Int32Array, totals: Int32Array, classes: number, total: number) => number;

/** Σ l² / Σ l + Σ r² / Σ r, which rises as the weighted Gini impurity falls. */
export const giniPurity: Purity = (left, totals, classes, total) => {
  let leftWeight = 0;
  let leftSum = 0;
  let rightSum = 0;
  for (let at = 0; at < classes; at++) {
    const l = fround(left[at]);
    const r = fround(totals[at] - left[at]);
    leftWeight += left[at];
    leftSum = fround(leftSum + fround(l * l));
    rightSum = fround(rightSum + fround(r * r));
  }
  return fround(fround(leftSum / fround(leftWeight)) + fround(rightSum / fround(total - leftWeight)));
};

/** Σ l ln l − L ln L + Σ r ln r − R ln R, in shares of the node's weight: minus the weighted entropy. */
export const entropyPurity: Purity = (left, totals, classes, total) => {
  const unit = fround(1 / fround(total));
  const term = (weight: number): number => timesLog(fround(fround(weight) * unit));
  let leftWeight = 0;
  let leftSum = 0;
  let rightSum = 0;
  for (let at = 0; at < classes; at++) {
    leftWeight += left[at];
    leftSum = fround(leftSum + term(left[at]));
    rightSum = fround(rightSum + term(totals[at] - left[at]));
  }
  return fround(fround(leftSum - term(leftWeight)) + fround(rightSum - term(total - leftWeight)));
};
