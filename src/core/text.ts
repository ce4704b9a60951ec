// Wording that messages, terminal output and the report share.

/** 1234567 → "1,234,567". Written out because loading `Intl` costs more than the rest of start-up. */
export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** (1, "row") → "1 row"; (2, "class", "classes") → "2 classes". */
export function pluralize(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

export function formatPercent(share: number, digits = 1): string {
  return `${(100 * share).toFixed(digits)}%`;
}

/** A metric to fixed digits; one that is undefined for the data shows as "n/a". */
export function formatScore(score: number | null | undefined, digits = 4): string {
  return typeof score === "number" && Number.isFinite(score) ? score.toFixed(digits) : "n/a";
}

export function formatBytes(bytes: number): string {
  const units = ["B", "kB", "MB", "GB", "TB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}

export function formatSeconds(seconds: number): string {
  if (seconds < 120) return `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** ["a", "b", "c"] → "a, b and c". A list longer than `most` ends with how many more there are. */
export function formatList(names: readonly string[], conjunction: "and" | "or" = "and", most = 25): string {
  const shown = names.length > most ? [...names.slice(0, most), `${names.length - most} more`] : names;
  return shown.length < 2
    ? shown.join("")
    : `${shown.slice(0, -1).join(", ")} ${conjunction} ${shown.at(-1)}`;
}

/** A value from the user's data, cut short and escaped for a message. */
export function quote(value: string): string {
  return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value);
}

export const GENERATED_WARNING = "This data is generated. Its figures say nothing about real music.";

/** `maxDepth` → `--max-depth`. */
export function toFlag(option: string): string {
  return `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** `max-depth` or `--max-depth` → `maxDepth`. */
export function toOptionName(flag: string): string {
  return flag.replace(/^--/, "").replace(/-([a-z])/g, (_, letter: string) => letter.toUpperCase());
}
