import { pluralize, formatBytes } from "../../core/text.js";
import type { FetchedDataset } from "../../datasets/fetch/index.js";
import { findMusicnnFolder } from "../../datasets/fetch/musicnn.js";
import type { Sample } from "../../datasets/sample/index.js";
import { escapeControls } from "./escape.js";
import { joinParagraphs, formatTable } from "./table.js";

export function formatSample({ folder, options, counts, paths, bytes }: Sample): string {
  if (options.only === "music") {
    return joinParagraphs(
      `Wrote ${pluralize(counts.tracks, "generated song")} in genre folders, and plays.csv with ` +
        `${pluralize(counts.users, "listener")} (${formatBytes(bytes)}). Nothing in it is real.`,
      `Next: earmark genre train ${escapeControls(folder)}`,
    );
  }
  const holdings = {
    features: `tracks with ${pluralize(options.width, "audio feature")}`,
    labels: "genre labels",
    triplets: `play counts of ${pluralize(counts.users, "user")} and ${pluralize(counts.songs, "song")}`,
    mismatches: "songs matched to the wrong track",
    accepted: "of those, accepted after all",
    tracks: "tracks with their song, artist and title",
  };
  const names = (Object.keys(holdings) as (keyof typeof holdings)[]).filter((name) => paths[name]);
  return joinParagraphs(
    `Wrote a generated sample at scale ${options.scale} (${formatBytes(bytes)}). Nothing in it is real.`,
    formatTable(
      ["Data set", "Rows", "Holds"],
      names.map((name) => [paths[name], counts[name], holdings[name]]),
    ),
    `Next: earmark run ${escapeControls(folder)}`,
  );
}

function suggestNextCommand({ name, folder, files }: FetchedDataset): string {
  if (name === "tagtraum") return `earmark run ${folder} --label-set tagtraum`;
  if (name === "musicnn") {
    return `earmark audio tags FOLDER${folder === findMusicnnFolder() ? "" : ` --weights ${folder}`}`;
  }
  if (name.startsWith("msd")) return `earmark run ${folder}`;
  const [plays, items] = files;
  return `earmark recs train ${plays.path} --items ${items.path}${name === "movielens" ? " --explicit" : ""}`;
}

export function formatFetched(fetched: FetchedDataset): string {
  return joinParagraphs(
    formatTable(
      ["File", "Size", "State"],
      fetched.files.map(({ path, bytes, downloaded }) => [
        path,
        formatBytes(bytes),
        downloaded ? "downloaded" : "already there",
      ]),
    ),
    ...fetched.sources.map(({ name, credit, terms }) => `${name}\n  Credit: ${credit}\n  Terms:  ${terms}`),
    `Next: ${escapeControls(suggestNextCommand(fetched))}`,
  );
}
