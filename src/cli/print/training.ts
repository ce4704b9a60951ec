import type { GenreTuning } from "../../genre/tune.js";
import type { RecsTuning } from "../../recs/tune.js";
import type { Result } from "./output.js";
import { withReportPath } from "./report.js";
import { paragraphs } from "./table.js";
import { tuningRows } from "./tuning.js";

interface Training {
  kernel: string;
  report?: string;
  tuning?: GenreTuning | RecsTuning;
}

/** What the train and tune commands of both modules print. */
export function trainingOutput<Trained extends Training>(
  result: Trained,
  textOf: (result: Trained) => string,
): Result {
  return {
    json: result,
    text: () => withReportPath(paragraphs(textOf(result), `Kernel: ${result.kernel}`), result),
    csv: result.tuning && tuningRows(result.tuning),
  };
}
