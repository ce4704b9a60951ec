// From probabilities to a class. Probabilities say what is likely; the rule says what to do about it.
import { sharedArray } from "../core/memory.js";
import { type Balance, balancedSizes, toShares } from "./data/balance.js";
import type { Decision } from "./state.js";

/** Of two classes, the probability from which the second is predicted. */
export function findCutOff({ classWeights, threshold }: Omit<Decision, "rule">): number {
  return threshold ?? classWeights[0] / (classWeights[0] + classWeights[1]);
}

/** Predicts as though the classes had the sizes that `balance` gives them. */
export function balancedDecision(classes: string[], counts: Int32Array, balance: Balance): Decision {
  const sizes = balancedSizes(counts, balance);
  if (sizes.every((size, k) => size === counts[k])) {
    return { rule: "the most probable class", classWeights: new Float64Array(counts.length).fill(1) };
  }
  const shares = toShares(counts);
  const classWeights = toShares(sizes).map((share, k) => (share > 0 ? share / shares[k] : 0));
  const asThough =
    balance === "down" && classes.length > 2 ? "the large classes were capped" : "the classes were equal";
  const cutOff = findCutOff({ classWeights });
  const choice =
    classes.length === 2
      ? `${classes[1]} when its probability is above ${cutOff.toPrecision(3)}`
      : "the class that would be most probable";
  return {
    rule: `${choice}${classes.length === 2 ? ", as though" : " if"} ${asThough} (balance ${balance})`,
    classWeights,
  };
}

export function thresholdDecision(classes: string[], threshold: number, origin = "as given"): Decision {
  return {
    rule: `${classes[1]} when its probability is at least ${Number(threshold.toPrecision(4))} (${origin})`,
    classWeights: Float64Array.of(threshold, 1 - threshold),
    threshold,
  };
}

/** The rule as results show it. */
export function describeDecision({ rule, threshold }: Decision): Omit<Decision, "classWeights"> {
  return { rule, ...(threshold !== undefined && { threshold }) };
}

/** Each row's predicted class. */
export function decide({ classWeights, threshold }: Decision, probabilities: Float64Array): Int32Array {
  const classes = classWeights.length;
  const predicted = sharedArray(Int32Array, probabilities.length / classes);
  for (let row = 0, first = 0; row < predicted.length; row++, first += classes) {
    let best = 0;
    if (threshold !== undefined) best = probabilities[first + 1] >= threshold ? 1 : 0;
    else {
      for (let k = 1; k < classes; k++) {
        if (probabilities[first + k] * classWeights[k] > probabilities[first + best] * classWeights[best])
          best = k;
      }
    }
    predicted[row] = best;
  }
  return predicted;
}
