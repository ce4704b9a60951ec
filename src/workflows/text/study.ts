import { formatPercent, formatSeconds, GENERATED_WARNING } from "../../core/text.js";
import type { GenreResult } from "../../genre/train.js";
import type { Study } from "../study/result.js";
import { escapeControls } from "./escape.js";
import { formatGenreTraining } from "./genre/training.js";
import { formatInventoryTable } from "./inspect/inventory.js";
import { spellOptionsAsFlags } from "./option-names.js";
import { formatRecsTraining } from "./recs/training.js";
import { joinParagraphs, formatTable, formatTitle } from "./table.js";

const LINE_WIDTH = 100;

function formatBullet(sentence: string): string {
  const lines =
    escapeControls(sentence).match(new RegExp(`\\S.{0,${LINE_WIDTH - 3}}(?=\\s|$)|\\S+`, "g")) ?? [];
  return `• ${lines.join("\n  ")}`;
}

function formatCleaningTable(cleaning: Study["cleaning"]): string {
  const rows = cleaning.flatMap(({ table: name, rows: all, removed, kept }) => {
    const steps = Object.entries(removed).map(([reason, count]) => [`left out: ${reason}`, count] as const);
    return [["read", all] as const, ...steps, ["kept", kept] as const].map(([step, count], at) => [
      at === 0 ? name : "",
      step,
      count,
      formatPercent(count / all),
    ]);
  });
  return formatTable(["Table", "Step", "Rows", "Share"], rows);
}

function formatData({ inventory, cleaning }: Study): string {
  const unused = inventory.filter(({ used }) => !used).map(({ path }) => `\n  ${escapeControls(path)}`);
  return joinParagraphs(
    formatInventoryTable(inventory.filter(({ used }) => used)),
    unused.length > 0 && `Also there, and not used:${unused.join("")}`,
    formatCleaningTable(cleaning),
  );
}

/** Importance that was measured only for the report is left to the report. */
function formatGenre(result: GenreResult, { options }: Study): string {
  const models = result.models.map((model) =>
    options.explain || options.importanceRows ? model : { ...model, importance: undefined },
  );
  return formatGenreTraining({ ...result, models });
}

/** The findings come last, where a terminal leaves them in view. */
export function formatStudy(study: Study): string {
  const { source, generated, genre, recs, stages, seconds, kernel, findings, notes, file } = study;
  const times = [...stages, { name: "In all", seconds }].map((stage) => [
    stage.name,
    formatSeconds(stage.seconds),
  ]);
  return joinParagraphs(
    formatTitle(`Study of ${source}`),
    generated && GENERATED_WARNING,
    formatData(study),
    !!genre && joinParagraphs(formatGenre(genre.binary, study), formatGenre(genre.multiclass, study)),
    !!recs && joinParagraphs(formatTitle("Recommender"), formatRecsTraining(recs)),
    formatTable([`Stage (${kernel} kernel)`, "Time"], times),
    formatTitle(generated ? "Findings, on generated data" : "Findings"),
    [...findings, ...notes.map(spellOptionsAsFlags)].map(formatBullet).join("\n"),
    file && `Every figure is in ${escapeControls(file)}, beside the models.`,
  );
}
