import { countOf, formatBytes } from "../../core/text.js";
import type { FetchedDataset } from "../../datasets/fetch/index.js";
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
      ["Data set", "Rows", "Holds"],
      names.map((name) => [paths[name], counts[name], holdings[name]]),
    ),
    `Next: earmark run ${printable(folder)}`,
  );
}

function nextStep({ name, folder, files }: FetchedDataset): string {
  if (name === "tagtraum") return `earmark run ${folder} --label-set tagtraum`;
  if (name.startsWith("msd")) return `earmark run ${folder}`;
  const [plays, items] = files;
  return `earmark recs train ${plays.path} --items ${items.path}${name === "movielens" ? " --explicit" : ""}`;
}

export function fetchedText(fetched: FetchedDataset): string {
  return paragraphs(
    table(
      ["File", "Size", "State"],
      fetched.files.map(({ path, bytes, downloaded }) => [
        path,
        formatBytes(bytes),
        downloaded ? "downloaded" : "already there",
      ]),
    ),
    ...fetched.sources.map(({ name, credit, terms }) => `${name}\n  Credit: ${credit}\n  Terms:  ${terms}`),
    `Next: ${printable(nextStep(fetched))}`,
  );
}
