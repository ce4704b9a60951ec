import { z } from "zod";
import { OptionError, UsageError } from "../../../core/errors.js";
import { formatList, pluralize } from "../../../core/text.js";
import { escapeControls } from "../../../workflows/text/escape.js";
import { formatSkipped } from "../../../workflows/text/skipped.js";
import { formatTable } from "../../../workflows/text/table.js";
import {
  type TagProblem,
  type TagUndoResult,
  type TagWritingOptions,
  tagWritingOptions,
  type TagWritingResult,
  undoTags,
  writeTags,
} from "../../../workflows/write-tags.js";
import type { CommandDefinition } from "../../command.js";
import { toRows } from "../../print/output.js";
import { SAMPLE_MUSIC, toAudioSource } from "./shared.js";

const undoOptions = z.object({
  undo: z
    .string()
    .optional()
    .meta({ value: "JOURNAL" })
    .describe("put back the files that the run with this journal changed"),
});

const NAMES_SHOWN = 3;

function formatProblems(problems: readonly TagProblem[]): string[] {
  const describe = ({ reason, detail }: TagProblem): string => (detail ? `${reason} (${detail})` : reason);
  return [...new Set(problems.map(describe))].map((cause) => {
    const ids = problems.filter((problem) => describe(problem) === cause).map(({ id }) => escapeControls(id));
    return `Left ${pluralize(ids.length, "file")} alone, ${cause}: ${formatList(ids, "and", NAMES_SHOWN)}`;
  });
}

function formatWriting({ applied, journal, changes, skipped, problems }: TagWritingResult): string {
  const rows = changes.map(({ id, field, before, after }) => [id, field, before, after]);
  const size = `${pluralize(changes.length, "tag")} to ${pluralize(new Set(changes.map(({ id }) => id)).size, "file")}`;
  const outcome = applied
    ? `Wrote ${size}. To undo that: earmark audio write-tags --undo ${JSON.stringify(journal)}`
    : `This is a preview. Add --apply to write ${size}.`;
  return [
    rows.length > 0 && `${formatTable(["id", "field", "before", "after"], rows)}\n`,
    formatSkipped(skipped),
    ...formatProblems(problems),
    rows.length > 0 ? outcome : "There is nothing to write.",
  ]
    .filter(Boolean)
    .join("\n");
}

function formatUndoing({ restored, tagsRestored, unchanged, problems }: TagUndoResult): string {
  return [
    `Restored ${pluralize(restored.length, "file")} byte for byte.`,
    tagsRestored.length > 0 &&
      `Put back the tags of ${pluralize(tagsRestored.length, "file")} that had been edited since.`,
    unchanged.length > 0 && `${pluralize(unchanged.length, "file")} had nothing to undo.`,
    ...formatProblems(problems),
  ]
    .filter(Boolean)
    .join("\n");
}

export const command: CommandDefinition = {
  arguments: { "[path...]": "audio files, or folders of them" },
  options: { Options: tagWritingOptions.extend(undoOptions.shape) },
  hasRows: true,
  examples: [
    SAMPLE_MUSIC,
    "earmark audio write-tags music --fields bpm,key",
    "earmark audio write-tags music --fields bpm,key --apply",
  ],
  async run(paths, { undo, ...options }) {
    if (typeof undo === "string") {
      if (paths.length > 0)
        throw new OptionError("undo", "takes no paths, since the journal names the files. Leave them out.");
      // An undo needs no confirmation, but people who have just typed --apply will give one.
      const { apply, ...rest } = options;
      const result = await undoTags(undo, rest);
      const rows = (["restored", "tagsRestored", "unchanged"] as const).flatMap((outcome) =>
        result[outcome].map((id) => ({ id, outcome })),
      );
      const problems = result.problems.map(({ id, reason }) => ({ id, outcome: reason }));
      return {
        json: result,
        csv: toRows(["id", "outcome"], [...rows, ...problems]),
        text: () => formatUndoing(result),
      };
    }
    if (paths.length === 0) throw new UsageError("Name the audio files to tag, or a folder of them.");
    const result = await writeTags(toAudioSource(paths), options as unknown as TagWritingOptions);
    return {
      json: result,
      csv: toRows(["id", "field", "before", "after"], result.changes),
      text: () => formatWriting(result),
    };
  },
};
