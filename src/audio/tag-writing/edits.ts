// What the editors of each format share. Each one splices a few values in and copies every other byte, and so cannot
// lose what it does not understand. The tag libraries for Node 20 parse and write back the whole tag: node-taglib-sharp
// drops some ID3 frames, garbles MP4 chapter lists and leaves Ogg pages misnumbered.
import { findField } from "../tag-formats/fields.js";

export const WRITTEN_FIELDS = ["genre", "mood", "bpm", "key"] as const;

/** A tag that {@link writeTags} can fill in. */
export type TagField = (typeof WRITTEN_FIELDS)[number];

/** The values that each field is to have. An empty list removes the field. */
export type Edits = Partial<Record<TagField, string[]>>;

export const listEdits = (edits: Edits): [TagField, string[]][] =>
  Object.entries(edits) as [TagField, string[]][];

/** Whether a tag with this id gives way to the edits. A field can go by several ids, and all of them do. */
export const isEdited = (id: string, edits: Edits): boolean => (findField(id)?.field ?? "") in edits;

/** Stops a write that could lose something. */
export function requireSafe(condition: unknown, cause: string): asserts condition {
  if (!condition) throw new Error(cause);
}
