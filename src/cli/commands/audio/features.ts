import { z } from "zod";
import { TAG_COLUMNS } from "../../../audio/columns.js";
import { DESCRIPTIVE_COLUMNS } from "../../../audio/features/standard/columns.js";
import { MIN_CONFIDENCE } from "../../../audio/measures.js";
import { OptionError } from "../../../core/errors.js";
import { pluralize } from "../../../core/text.js";
import { replaceFile, requireWritableFile } from "../../../store/replace-file.js";
import { type AudioFeatures, extractFeatures, featureExtractionOptions } from "../../../workflows/audio.js";
import type { CommandDefinition } from "../../command.js";
import { escapeControls } from "../../../workflows/text/escape.js";
import type { Output } from "../../print/output.js";
import { formatRows, type Rows, shortenFloat32 } from "../../../workflows/text/rows.js";
import { type Cell, formatTable } from "../../../workflows/text/table.js";
import { PATHS, SAMPLE_MUSIC, toAudioSource } from "./shared.js";

const outOptions = z.object({
  out: z.string().optional().meta({ value: "FILE" }).describe("write the table to this .csv or .json file"),
});

const ROWS_PER_BATCH = 256;

function listTags({ tracks, labels }: AudioFeatures, row: number): Cell[] {
  const { id, artist, title } = tracks[row];
  return [
    id,
    artist,
    title,
    labels && labels.codes[row] >= 0 ? labels.names.idAt(labels.codes[row]) : undefined,
  ];
}

function toTable(features: AudioFeatures): Rows {
  function* batches(): Generator<Cell[][]> {
    for (let start = 0; start < features.tracks.length; start += ROWS_PER_BATCH) {
      yield features.tracks
        .slice(start, start + ROWS_PER_BATCH)
        .map((_, at) => [
          ...listTags(features, start + at),
          ...features.columns.map((column) => shortenFloat32(column[start + at])),
        ]);
    }
  }
  return { columns: ["id", ...TAG_COLUMNS, ...features.names], batches: batches() };
}

const round = (value: number): string => String(Number(value.toFixed(1)));
const markDoubt = (text: string, confidence: number, least: number): string =>
  confidence < least ? `${text} (?)` : text;

/** The columns that are meant for people, and their cells in each row. */
function listMeasures({ measures, names, columns, tracks }: AudioFeatures): {
  shown: string[];
  cells: string[][];
} {
  if (!measures) {
    const shown = names.filter((name) => name === "tempo");
    return {
      shown,
      cells: tracks.map((_, row) => shown.map((name) => round(columns[names.indexOf(name)][row]))),
    };
  }
  const cells = measures.map(({ tempo, tempoConfidence, keyName, keyConfidence, loudness }) => [
    markDoubt(round(tempo), tempoConfidence, MIN_CONFIDENCE.tempo),
    markDoubt(keyName, keyConfidence, MIN_CONFIDENCE.key),
    round(loudness),
  ]);
  return { shown: DESCRIPTIVE_COLUMNS.filter((name) => name !== "mode"), cells };
}

/** Hundreds of columns do not fit a terminal, so this shows the ones that are meant for people. */
function formatOverview(features: AudioFeatures): string {
  const { shown, cells } = listMeasures(features);
  const rows = cells.map((measured, row) => [...listTags(features, row), ...measured]);
  const doubt = cells.flat().some((cell) => cell.endsWith("(?)")) ? "(?) marks a doubtful value. " : "";
  const all = pluralize(features.names.length, "feature");
  return `${formatTable(["id", ...TAG_COLUMNS, ...shown], rows)}\n${doubt}--out FILE or --format csv gives all ${all}.`;
}

async function writeTable(features: AudioFeatures, file: string): Promise<Output> {
  await replaceFile(file, formatRows(toTable(features), /\.json$/i.test(file) ? "json" : "csv"));
  const { tracks, names, extractors: used, skipped, problems } = features;
  const size = `${pluralize(names.length, "feature")} of ${pluralize(tracks.length, "track")}`;
  return {
    json: { file, rows: tracks.length, features: names.length, extractors: used, skipped, problems },
    text: () => `Wrote ${size} to ${escapeControls(file)}.`,
  };
}

export const command: CommandDefinition = {
  arguments: PATHS,
  options: { Options: outOptions.extend(featureExtractionOptions.shape) },
  hasRows: true,
  examples: [SAMPLE_MUSIC, "earmark audio features music", "earmark audio features music --out features.csv"],
  async run(paths, { out, ...options }) {
    if (typeof out === "string") {
      if (/\.(?!csv$|json$|txt$)[a-z]\w*$/i.test(out))
        throw new OptionError("out", "must name a .csv or .json file.");
      await requireWritableFile(out);
    }
    const features = await extractFeatures(toAudioSource(paths), options);
    if (typeof out === "string") return writeTable(features, out);
    return { ...toTable(features), text: () => formatOverview(features) };
  },
};
