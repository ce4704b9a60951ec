import type { GenreTuning } from "../../genre/tune.js";
import type { RecsTuning } from "../../recs/tune.js";
import type { PrintableResult } from "./output.js";
import { joinParagraphs, appendOutputPaths } from "../../workflows/text/table.js";
import { buildTuningRows } from "../../workflows/text/tuning.js";

interface TrainingResult {
  kernel: string;
  report?: string;
  tables?: string;
  tuning?: GenreTuning | RecsTuning;
}

/** What the train and tune commands of both modules print. */
export function buildTrainingOutput<Trained extends TrainingResult>(
  result: Trained,
  formatResult: (result: Trained) => string,
): PrintableResult {
  return {
    json: result,
    text: () => appendOutputPaths(joinParagraphs(formatResult(result), `Kernel: ${result.kernel}`), result),
    csv: result.tuning && buildTuningRows(result.tuning),
  };
}
