/** p = softmax(coefficients · x + intercepts), on standardised x. With two classes the first has all zeros. */
export type LogisticState = {
  /** Class by class: classes × features. */
  coefficients: Float64Array;
  intercepts: Float64Array;
};
