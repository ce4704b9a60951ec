import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { z } from "zod";
import { splitOptions } from "../../../core/options.js";
import { playsReadOptions } from "../../../io/readers/plays.js";
import { tableEvaluationOptions, type UserEvaluation } from "../../../recs/evaluate/on-table.js";
import { replaceFile, requireWritableFile } from "../../../store/replace-file.js";
import { evaluateRecommender } from "../../../workflows/evaluate.js";
import { outputOptions } from "../../../workflows/report/index.js";
import { appendOutputPaths } from "../../../workflows/text/table.js";
import { formatRows } from "../../../workflows/text/rows.js";
import type { CommandDefinition } from "../../command.js";
import { formatRecsEvaluation } from "../../../workflows/text/recs/training.js";
import { allMetricsOption, chooseMetrics } from "./metrics.js";
import { MODEL, parseFlags, sparkImportFlags } from "./shared.js";

const printOptions = z.object({
  perUser: z
    .string()
    .min(1)
    .optional()
    .meta({ value: "FILE" })
    .describe("write each user's own scores to this CSV file"),
  allMetrics: allMetricsOption,
});

function writeUserScores(file: string, users: UserEvaluation[]): Promise<void> {
  const keys = Object.keys(users[0].metrics);
  const rows = users.map(({ user, historySize, heldOutSize, metrics }) => [
    user,
    historySize,
    heldOutSize,
    ...keys.map((key) => metrics[key]),
  ]);
  const text = formatRows(
    { columns: ["user", "historySize", "heldOutSize", ...keys], batches: [rows] },
    "csv",
  );
  return replaceFile(file, (draft) => pipeline(text, createWriteStream(draft)));
}

export const command: CommandDefinition = {
  arguments: { "<model>": MODEL, "<plays>": "plays or ratings of its users that it was not trained on" },
  options: {
    Evaluation: tableEvaluationOptions.extend(printOptions.shape).extend(outputOptions.shape),
    Reading: playsReadOptions,
    ...sparkImportFlags,
  },
  common: [
    "k",
    "metrics",
    "allMetrics",
    "perUser",
    "report",
    "tables",
    "evalUsers",
    "userColumn",
    "itemColumn",
    "valueColumn",
  ],
  examples: [
    "earmark sample data/other --only plays --seed 2   # other tastes, so expect scores near chance",
    "earmark recs evaluate models/recs data/other/tasteprofile/triplets.tsv -k 10,100",
  ],
  async run([folder, plays], flags) {
    const { perUser: file, allMetrics } = parseFlags(printOptions, flags);
    if (file) await requireWritableFile(file);
    const options = {
      ...splitOptions(printOptions, flags)[1],
      perUser: file !== undefined,
    };
    const { perUser, ...result } = await evaluateRecommender(folder, plays, options);
    if (file && perUser) await writeUserScores(file, perUser);
    return {
      json: result,
      text: () => appendOutputPaths(formatRecsEvaluation(result, chooseMetrics(allMetrics, options)), result),
    };
  },
};
