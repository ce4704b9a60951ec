import { countOf, formatPercent, formatScore } from "../../../core/text.js";
import type { Explanation } from "../../../genre/evaluate.js";
import type { Coefficients, FeatureImportance, LeafRule } from "../../../genre/explain.js";
import { printable } from "../escape.js";
import { paragraphs, table } from "../table.js";

const FEATURES_SHOWN = 25;
const RULES_SHOWN = 64;

const remainder = (count: number, what: string): string =>
  count > 0 ? `\n--format json has ${countOf(count, `more ${what}`)}.` : "";

function importanceText(importance: FeatureImportance[]): string {
  const rows = importance
    .slice(0, FEATURES_SHOWN)
    .map((each) => [
      each.feature,
      `${formatScore(each.logLossIncrease)} ± ${formatScore(each.deviation)}`,
      formatScore(each.balancedAccuracyDrop),
    ]);
  return (
    `Permutation importance: what shuffling a feature among the test rows costs.\n` +
    table(["Feature", "Log loss rises", "Balanced accuracy falls"], rows) +
    remainder(importance.length - rows.length, "feature")
  );
}

function coefficientsText({ features, classes }: Coefficients): string {
  if (classes.length === 1) {
    const [{ name, intercept, coefficients, standardised }] = classes;
    const rows = features.map((feature, j) => [feature, standardised[j], coefficients[j]]);
    return `Coefficients: log odds of ${printable(name)}.\n${table(["Feature", "Per deviation", "Per unit"], [...rows, ["(intercept)", "", intercept]])}`;
  }
  const rows = features.map((feature, j) => [
    feature,
    ...classes.map(({ standardised }) => formatScore(standardised[j], 3)),
  ]);
  return `Coefficients: log odds per standard deviation.\n${table(["Feature", ...classes.map(({ name }) => name)], rows)}`;
}

function conditionText({ feature, above, atMost }: LeafRule["conditions"][number]): string {
  if (atMost === undefined) return `${feature} > ${above}`;
  return `${above === undefined ? "" : `${above} < `}${feature} <= ${atMost}`;
}

function rulesText(rules: LeafRule[]): string {
  const shown = rules.toSorted((a, b) => (b.rows ?? 0) - (a.rows ?? 0)).slice(0, RULES_SHOWN);
  const rows = shown.map(({ conditions, genre, probability, rows: count }) => [
    genre,
    formatPercent(probability),
    count,
    conditions.map(conditionText).join(" and ") || "always",
  ]);
  return `Rules, the largest leaf first.\n${table(["Predict", "Probability", "Rows", "When"], rows)}${remainder(rules.length - rows.length, "rule")}`;
}

export function explanationText({ importance, coefficients, rules }: Explanation): string {
  return paragraphs(
    importance && importanceText(importance),
    coefficients && coefficientsText(coefficients),
    rules && rulesText(rules),
  );
}
