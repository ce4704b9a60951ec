import { countOf, formatBytes } from "../../core/text.js";
import type { Sample } from "../../datasets/sample/index.js";
import { printable } from "./escape.js";
import { paragraphs, table } from "./table.js";

export function sampleText({ folder, options, counts, paths, bytes }: Sample): string {
  const holdings = {
    features: `tracks with ${countOf(options.width, "audio feature")}`,
    labels: "genre labels",
    triplets: `play counts of ${countOf(counts.users, "user")} and ${countOf(counts.songs, "song")}`,
    mismatches: "songs matched to the wrong track",
    accepted: "of those, accepted after all",
    tracks: "tracks with their song, artist and title",
  };
  const names = (Object.keys(holdings) as (keyof typeof holdings)[]).filter((name) => paths[name]);
  return paragraphs(
    `Wrote a generated sample at scale ${options.scale} (${formatBytes(bytes)}). Nothing in it is real.`,
    table(
      ["path", "rows", "of"],
      names.map((name) => [paths[name], counts[name], holdings[name]]),
    ),
    `Next: earmark run ${printable(folder)}`,
  );
}
