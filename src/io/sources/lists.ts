// One list a line, as LightGCN, NGCF and SASRec read it: a user and then their songs.
import { SkippedRow } from "../formats/records.js";
import { type FileSource, mapLines } from "./source.js";

const SAMPLED_LINES = 200;
const ID = /^[\w:-]*\d[\w:-]*$/;

const splitIds = (line: string): string[] => line.split(/[\s,]+/).filter(Boolean);

export const lists: FileSource = {
  format: "one list a line",
  holds: "plays",
  matches(start, { settings, kind }) {
    if (settings.inputFormat === "lists") return true;
    if (kind === "features" || kind === "labels" || kind === "items" || settings.header === "yes")
      return false;
    const lines = start.split("\n", SAMPLED_LINES).filter((line) => line.trim() !== "");
    // In a table, blanks and decimal commas also change the number of ids on a line.
    if (
      lines.some(
        (line) => /,\s*,|\t\s*\t|^[,\t]/.test(line.trimEnd()) || (line.includes(",") && /\w\s+\w/.test(line)),
      )
    )
      return false;
    const rows = lines.map(splitIds);
    const lengths = new Map<number, number>();
    for (const { length } of rows) lengths.set(length, (lengths.get(length) ?? 0) + 1);
    const isRagged =
      lengths.size >= 3 &&
      Math.max(...lengths.keys()) >= 4 &&
      Math.max(...lengths.values()) < 0.7 * rows.length;
    const hasUsers = new Set(rows.map(([user]) => user)).size === rows.length;
    return isRagged && hasUsers && rows.every((ids) => ids.every((id) => ID.test(id)));
  },
  read: (file) =>
    mapLines(file, (line) => {
      if (line.startsWith("#")) return undefined;
      const [user, ...item] = splitIds(line);
      return item.length > 0 ? { user: user.replace(/:$/, ""), item } : new SkippedRow("no song");
    }),
};
