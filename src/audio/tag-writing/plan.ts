// Decides which values go into which files.
import { isUtf8 } from "node:buffer";
import type { Skipped } from "../../io/tables.js";
import { isPlaceholderGenre } from "../labels.js";
import { MIN_CONFIDENCE, type Measures, nameTonic } from "../measures.js";
import { rankMoods } from "../moods.js";
import type { MusicAnalysis } from "../music.js";
import type { AudioEntry } from "../sources.js";
import { parseTagNumber } from "../tags.js";
import { forEachFile } from "../watchdog.js";
import { type Edits, listEdits, type TagField } from "./edits.js";
import { type FileControl, inspectTags } from "./files.js";
import type { Refusal } from "./worker-tasks.js";

/** The edits to one file. `path` is its real path, behind any symbolic links. */
export interface PlannedFile {
  id: string;
  path: string;
  before: Edits;
  after: Edits;
}

export interface Plan {
  files: PlannedFile[];
  /** How many values are not written, for each reason. */
  skipped: Skipped;
  refused: (Refusal & { id: string })[];
}

/** A mood is a rank within the library, which says little in a smaller one. */
export const MIN_TRACKS_FOR_MOODS = 20;
/** In standard deviations above the library's mean. */
const MIN_MOOD_SCORE = 0.5;

/** As ID3 spells a key, which DJ programs read in every format: "G" and "F#m". */
const spellKey = (measures: Measures): string => nameTonic(measures) + (measures.mode === 1 ? "" : "m");

/** Each track's values for the `fields` that come from its sound alone. A doubtful value is an empty list. */
export function suggestValues(analysis: MusicAnalysis, fields: readonly TagField[]): Edits[] {
  const hasMoods = fields.includes("mood") && analysis.tracks.length >= MIN_TRACKS_FOR_MOODS;
  const moods = hasMoods ? rankMoods(analysis) : undefined;
  return analysis.tracks.map(({ measures }, row) => {
    const values = {
      genre: [],
      mood: moods && moods[row].score >= MIN_MOOD_SCORE ? [moods[row].mood] : [],
      bpm: measures.tempoConfidence >= MIN_CONFIDENCE.tempo ? [String(Math.round(measures.tempo))] : [],
      key: measures.keyConfidence >= MIN_CONFIDENCE.key ? [spellKey(measures)] : [],
    };
    return Object.fromEntries(fields.map((field) => [field, values[field]]));
  });
}

/** Rippers and taggers fill a field that they know nothing of with "Unknown" or 0. */
function isEmpty(field: TagField, values: string[]): boolean {
  if (field === "genre") return values.every(isPlaceholderGenre);
  return values.every((value) => field === "bpm" && /^\d/.test(value) && parseTagNumber(value) === undefined);
}

function findReasonToSkip(
  field: TagField,
  present: string[],
  values: string[],
  overwrite: boolean,
): string | undefined {
  if (!overwrite && !isEmpty(field, present)) return "already set";
  if (values.length === 0) return "doubtful";
  return present.join() === values.join() ? "already set" : undefined;
}

/** Compares each file's suggested values with the tags that it has. Nothing is changed. */
export async function planEdits(
  suggestions: ReadonlyMap<AudioEntry, Edits>,
  overwrite: boolean,
  control: FileControl,
): Promise<Plan> {
  const found = new Map<AudioEntry, Awaited<ReturnType<typeof inspectTags>>>();
  await forEachFile([...suggestions.keys()], "Reading tags", control, async (entry) => {
    const path = Buffer.from(entry.path ?? "");
    found.set(
      entry,
      isUtf8(path) ? await inspectTags(path.toString(), control) : { reason: "name not UTF-8" },
    );
  });
  const plan: Plan = { files: [], skipped: {}, refused: [] };
  const seen = new Set<string>();
  for (const [entry, suggested] of suggestions) {
    const file = found.get(entry) as Awaited<ReturnType<typeof inspectTags>>;
    if ("reason" in file) plan.refused.push({ id: entry.id, ...file });
    // A symbolic link and the file that it points to are one file.
    if ("reason" in file || seen.has(file.target)) continue;
    seen.add(file.target);
    const planned: PlannedFile = { id: entry.id, path: file.target, before: {}, after: {} };
    for (const [field, values] of listEdits(suggested)) {
      const present = file.fields[field] ?? [];
      const reason = findReasonToSkip(field, present, values, overwrite);
      if (reason) plan.skipped[`${field} ${reason}`] = (plan.skipped[`${field} ${reason}`] ?? 0) + 1;
      else {
        planned.before[field] = present;
        planned.after[field] = values;
      }
    }
    if (listEdits(planned.after).length > 0) plan.files.push(planned);
  }
  return plan;
}
