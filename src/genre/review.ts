// Which labels are likely to be wrong. A model confirms the labels that it was trained on, so each track is judged
// by models that were fitted without it, and without the other tracks of its group.
import type { Control } from "../core/control.js";
import { formatList, pluralize, quote } from "../core/text.js";
import type { FeatureRows } from "../io/readers/features.js";
import type { Dataset } from "./data/dataset.js";
import { describeRow, type RowName } from "./data/row-names.js";
import { crossValidate, makeValidationFolds } from "./evaluate/cross-validate.js";
import type { EstimatorConfig } from "./fit.js";
import { findGenreModel } from "./models/table.js";

/** One track's label, beside what models that never saw the track make of it. */
export interface ReviewedLabel extends RowName {
  /** From 1, for the most doubtful. */
  rank: number;
  label: string;
  /** The most probable genre, which is the label itself where the models agree with it. */
  suggested: string;
  /** Of the suggested genre. */
  probability: number;
  /** Of the label. Null where no other group has that genre, so that the label cannot be judged. */
  labelProbability: number | null;
}

/** Up to this many rows, an SVM and many folds are quick, and are worth the most. */
const FEW_ROWS = 5000;

/** Unlike models make different mistakes, so their mean finds more wrong labels than the best of them does. */
function chooseBlend({ rows, columns, classes }: Dataset, models?: string[]): EstimatorConfig[] {
  const shape = { rows: rows.length, features: columns.length, classes: classes.length };
  const suitsSvm = rows.length <= FEW_ROWS && findGenreModel("svm").searchSpace(shape).length > 0;
  const names = models ?? ["logistic", "forest", ...(suitsSvm ? ["svm"] : [])];
  return names.map((model) => {
    const kind = findGenreModel(model);
    const options = kind.options.parse(kind.regularisationGrid?.(shape)[0] ?? {});
    return { model, engine: "local", options, balance: "none", maxCorrelation: 1, weight: 1 / names.length };
  });
}

/**
 * The `k` most doubtful rows. They are ranked by the label's probability over its genre's share of the rows: by the
 * probability alone, the tracks of small genres would fill the list.
 */
export async function rankLabels(
  train: Dataset,
  table: FeatureRows,
  { models, k, seed }: { models?: string[]; k?: number; seed: number },
  control: Control,
): Promise<ReviewedLabel[]> {
  const { classes, labels } = train;
  const [byFold] = await crossValidate(
    [chooseBlend(train, models)],
    makeValidationFolds({ train, seed }, train.rows.length <= FEW_ROWS ? 10 : 3, 2),
    ({ fitter, test, probabilities }) =>
      Array.from(test.rows, (row, at) => {
        const own = probabilities.subarray(at * classes.length, (at + 1) * classes.length);
        const probability = Math.max(...own);
        const share = fitter.shares[labels[row]];
        const labelProbability = share > 0 ? own[labels[row]] : null;
        const support = labelProbability === null ? Number.MAX_VALUE : labelProbability / share;
        return { row, support, suggested: classes[own.indexOf(probability)], probability, labelProbability };
      }),
    control,
    "Cross-validating",
  );
  const ranked = byFold.flat().sort((a, b) => a.support - b.support || a.row - b.row);
  const unjudged = ranked.filter(({ labelProbability }) => labelProbability === null);
  if (unjudged.length > 0) {
    const genres = [...new Set(unjudged.map(({ row }) => quote(classes[labels[row]])))];
    control.onNotice?.(
      `The ${pluralize(unjudged.length, "track")} of ${formatList(genres, "and", 5)} cannot be judged, and come last: ` +
        'no other artist or group has that genre. Pass `groupBy: "none"` to judge them by each other.',
    );
  }
  return ranked.slice(0, k).map(({ row, support: _, ...verdict }, at) => ({
    ...describeRow(table, row),
    rank: at + 1,
    label: classes[labels[row]],
    ...verdict,
  }));
}
