import { formatPercent, formatScore } from "../../../core/text.js";
import type { Explanation } from "../../../genre/evaluate/score.js";
import type { Coefficients, FeatureImportance, LeafRule } from "../../../genre/evaluate/explain.js";
import { formatRowName } from "../../../genre/data/row-names.js";
import type { GenreConfusion } from "../../../genre/evaluate/confusions.js";
import { escapeControls } from "../escape.js";
import { joinParagraphs, formatTable, formatMoreInJson } from "../table.js";

const FEATURES_SHOWN = 25;
const RULES_SHOWN = 64;

function formatImportance(importance: FeatureImportance[]): string {
  const rows = importance
    .slice(0, FEATURES_SHOWN)
    .map((each) => [
      each.feature,
      `${formatScore(each.logLossIncrease)} ± ${formatScore(each.deviation)}`,
      formatScore(each.balancedAccuracyDrop),
    ]);
  return (
    `Permutation importance: what shuffling a feature among the test rows costs.\n` +
    formatTable(["Feature", "Log loss rises", "Balanced accuracy falls"], rows, "importance") +
    formatMoreInJson(importance.length - rows.length, "feature")
  );
}

function formatConfusions(confusions: GenreConfusion[]): string {
  const rows = confusions.map(({ genres, rows: count, features, mistakes }) => [
    genres.join(" and "),
    count,
    features.map(({ feature, auroc }) => `${feature} (${formatScore(auroc, 2)})`).join(", "),
    formatRowName(mistakes[0]),
  ]);
  return formatTable(
    ["Confused", "Rows", "Parted best by (AUROC)", "Surest mistake"],
    rows,
    "confused pairs",
  );
}

function formatCoefficients({ features, classes }: Coefficients): string {
  if (classes.length === 1) {
    const [{ name, intercept, coefficients, standardised }] = classes;
    const rows = features.map((feature, j) => [feature, standardised[j], coefficients[j]]);
    return `Coefficients: log odds of ${escapeControls(name)}.\n${formatTable(["Feature", "Per deviation", "Per unit"], [...rows, ["(intercept)", "", intercept]], "coefficients")}`;
  }
  const rows = features.map((feature, j) => [
    feature,
    ...classes.map(({ standardised }) => formatScore(standardised[j], 3)),
  ]);
  return `Coefficients: log odds per standard deviation.\n${formatTable(["Feature", ...classes.map(({ name }) => name)], rows, "coefficients")}`;
}

function formatCondition({ feature, above, atMost }: LeafRule["conditions"][number]): string {
  if (atMost === undefined) return `${feature} > ${above}`;
  return `${above === undefined ? "" : `${above} < `}${feature} <= ${atMost}`;
}

function formatRules(rules: LeafRule[]): string {
  const shown = rules.toSorted((a, b) => (b.rows ?? 0) - (a.rows ?? 0)).slice(0, RULES_SHOWN);
  const rows = shown.map(({ conditions, genre, probability, rows: count }) => [
    genre,
    formatPercent(probability),
    count,
    conditions.map(formatCondition).join(" and ") || "always",
  ]);
  return `Rules, the largest leaf first.\n${formatTable(["Predict", "Probability", "Rows", "When"], rows, "rules")}${formatMoreInJson(rules.length - rows.length, "rule")}`;
}

export function formatClassifierExplanation({
  importance,
  confusions = [],
  coefficients,
  rules,
}: Explanation): string {
  return joinParagraphs(
    importance && formatImportance(importance),
    importance && confusions.length > 0 && formatConfusions(confusions),
    coefficients && formatCoefficients(coefficients),
    rules && formatRules(rules),
  );
}
