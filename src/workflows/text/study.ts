import { formatPercent, formatSeconds, GENERATED_WARNING } from "../../core/text.js";
import type { GenreResult } from "../../genre/train.js";
import type { Study } from "../study/result.js";
import { escapeControls } from "./escape.js";
import { formatGenreTraining } from "./genre/training.js";
import { formatInventoryTable } from "./inspect/inventory.js";
import { spellOptionsAsFlags } from "./option-names.js";
import { formatRecsTraining } from "./recs/training.js";
import { formatSummaryTables } from "./study-summary.js";
import { appendOutputPaths, joinLines, joinParagraphs, formatTable, formatTitle } from "./table.js";

const LINE_WIDTH = 100;
const SUMMARY_LINES = 60;

function formatBullet(sentence: string): string {
  const lines =
    escapeControls(sentence).match(new RegExp(`\\S.{0,${LINE_WIDTH - 3}}(?=\\s|$)|\\S+`, "g")) ?? [];
  return `• ${lines.join("\n  ")}`;
}

function formatCleaningTable(cleaning: Study["cleaning"]): string {
  const rows = cleaning.flatMap(({ table: name, rows: all, removed, kept }) => {
    const steps = Object.entries(removed).map(([reason, count]) => [`left out: ${reason}`, count] as const);
    return [["read", all] as const, ...steps, ["kept", kept] as const].map(([step, count]) => [
      name,
      step,
      count,
      formatPercent(count / all),
    ]);
  });
  return formatTable(["Table", "Step", "Rows", "Share"], rows, "cleaning");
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

function formatStageTimes({ stages, seconds, kernel }: Study): string {
  const times = [...stages, { name: "In all", seconds }].map((stage) => [
    stage.name,
    formatSeconds(stage.seconds),
  ]);
  return formatTable([`Stage (${kernel} kernel)`, "Time"], times, "times");
}

/** The findings come last, where a terminal leaves them in view. */
function frameStudy(study: Study, body: string, closing: string | undefined): string {
  const { source, generated, findings, notes } = study;
  const text = joinParagraphs(
    joinLines(formatTitle(`Study of ${source}`), generated && GENERATED_WARNING),
    body,
    joinLines(
      formatTitle(generated ? "Findings, on generated data" : "Findings"),
      ...[...findings, ...notes.map(spellOptionsAsFlags)].map(formatBullet),
    ),
  );
  return appendOutputPaths(text, study, closing);
}

/** The parts of the full text, each under a word for it. */
function listParts(study: Study): Record<string, () => string> {
  const { genre, recs } = study;
  return {
    data: () => formatData(study),
    ...(genre && {
      binary: () => formatGenre(genre.binary, study),
      multiclass: () => formatGenre(genre.multiclass, study),
    }),
    ...(recs && { recs: () => joinParagraphs(formatTitle("Recommender"), formatRecsTraining(recs)) }),
    stage: () => formatStageTimes(study),
  };
}

/** Builds every table that a study prints, with `verbose` or without. */
export function listStudyTexts(study: Study): Record<string, () => string> {
  return { summary: () => formatSummaryTables(study), ...listParts(study) };
}

export function formatStudy(study: Study): string {
  const { file } = study;
  const body = joinParagraphs(...Object.values(listParts(study)).map((format) => format()));
  return frameStudy(study, body, file && `Every figure is in ${escapeControls(file)}, beside the models.`);
}

/** Fits on one screen. Where many models were compared, it shows as many of the best as there is room for. */
export function formatStudySummary(study: Study): string {
  const { genre, recs, file } = study;
  const saved = file ? ` Every figure is in ${escapeControls(file)}, beside the models.` : "";
  for (let most = Math.max(genre?.binary.models.length ?? 0, recs?.models.length ?? 0); ; most--) {
    const text = frameStudy(study, formatSummaryTables(study, most), `--verbose prints every table.${saved}`);
    if (most <= 1 || text.split("\n").length <= SUMMARY_LINES) return text;
  }
}
