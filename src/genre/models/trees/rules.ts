import { leafValues, type TreeSet } from "./tree-set.js";

/** The range of one feature, which is a position among the model's columns: `above < value <= atMost`. */
export type Condition = { feature: number; above?: number; atMost?: number };

/** The rows that meet every condition end in one leaf. */
export type Rule = {
  conditions: Condition[];
  /** The class probabilities, for a single tree; otherwise the leaf's own values. */
  values: number[];
  /** The training rows in the leaf, where the model keeps their count. */
  rows?: number;
};

/** The shortest decimal that stands for the same float32. */
function toShortestDecimal(float: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const decimal = Number(float.toPrecision(digits));
    if (Math.fround(decimal) === float) return decimal;
  }
  return Number(float.toPrecision(9));
}

function addBound(conditions: Condition[], bound: Condition): Condition[] {
  const at = conditions.findIndex(({ feature }) => feature === bound.feature);
  return at < 0 ? [...conditions, bound] : conditions.with(at, { ...conditions[at], ...bound });
}

/** One tree as a rule for each leaf, from left to right. A rule names a feature once. */
export function treeRules(set: TreeSet, tree = 0): Rule[] {
  const isWholeModel = set.roots.length === 1 && !set.softmax;
  const rules: Rule[] = [];
  const pending = [{ node: set.roots[tree], conditions: [] as Condition[] }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { node, conditions } = next;
    if (node < 0) {
      const own = leafValues(set, ~node);
      const values = isWholeModel ? own.map((value, label) => set.base[label] + set.scale * value) : own;
      rules.push({ conditions, values, ...(set.leafRows && { rows: set.leafRows[~node] }) });
      continue;
    }
    const [feature, threshold] = [set.feature[node], toShortestDecimal(set.threshold[node])];
    pending.push(
      { node: set.children[2 * node + 1], conditions: addBound(conditions, { feature, above: threshold }) },
      { node: set.children[2 * node], conditions: addBound(conditions, { feature, atMost: threshold }) },
    );
  }
  return rules;
}
