import { formatPercent, formatSeconds, GENERATED_WARNING } from "../../core/text.js";
import type { GenreResult } from "../../genre/train.js";
import type { Study } from "../../workflows/study/result.js";
import { printable } from "./escape.js";
import { genreTrainingText } from "./genre/training.js";
import { inventoryTable } from "./inspect/inventory.js";
import { recsTrainingText } from "./recs/training.js";
import { paragraphs, table, title } from "./table.js";

const LINE_WIDTH = 100;

function bullet(sentence: string): string {
  const lines = printable(sentence).match(new RegExp(`\\S.{0,${LINE_WIDTH - 3}}(?=\\s|$)|\\S+`, "g")) ?? [];
  return `• ${lines.join("\n  ")}`;
}

function cleaningTable(cleaning: Study["cleaning"]): string {
  const rows = cleaning.flatMap(({ table: name, rows: all, removed, kept }) => {
    const steps = Object.entries(removed).map(([reason, count]) => [`left out: ${reason}`, count] as const);
    return [["read", all] as const, ...steps, ["kept", kept] as const].map(([step, count], at) => [
      at === 0 ? name : "",
      step,
      count,
      formatPercent(count / all),
    ]);
  });
  return table(["Table", "Step", "Rows", "Share"], rows);
}

function dataText({ inventory, cleaning }: Study): string {
  const unused = inventory.filter(({ used }) => !used).map(({ path }) => `\n  ${printable(path)}`);
  return paragraphs(
    inventoryTable(inventory.filter(({ used }) => used)),
    unused.length > 0 && `Also there, and not used:${unused.join("")}`,
    cleaningTable(cleaning),
  );
}

/** Importance that was measured only for the report is left to the report. */
function genreText(result: GenreResult, { options }: Study): string {
  const models = result.models.map((model) =>
    options.explain || options.importanceRows ? model : { ...model, importance: undefined },
  );
  return genreTrainingText({ ...result, models });
}

/** The findings come last, where a terminal leaves them in view. */
export function studyText(study: Study): string {
  const { source, generated, genre, recs, stages, seconds, kernel, findings, notes, file } = study;
  const times = [...stages, { name: "In all", seconds }].map((stage) => [
    stage.name,
    formatSeconds(stage.seconds),
  ]);
  return paragraphs(
    title(`Study of ${source}`),
    generated && GENERATED_WARNING,
    dataText(study),
    !!genre && paragraphs(genreText(genre.binary, study), genreText(genre.multiclass, study)),
    !!recs && paragraphs(title("Recommender"), recsTrainingText(recs)),
    title(generated ? "Findings, on generated data" : "Findings"),
    [...findings, ...notes].map(bullet).join("\n"),
    table([`Stage (${kernel} kernel)`, "Time"], times),
    file && `Every figure is in ${printable(file)}, beside the models.`,
  );
}
