// What the downloader and the extractor both know of musicnn's pretrained weights.
import { join } from "node:path";
import { findCacheFolder } from "../../core/cache-folder.js";

export const MUSICNN_URL =
  "https://raw.githubusercontent.com/jordipons/musicnn/516acb2a0ff5ef73f64547898e018e793152c506/musicnn";

/** One of the authors' TensorFlow checkpoints: the name of its folder, then its index and its data. */
export interface Checkpoint {
  folder: string;
  files: { name: string; bytes: number; sha256: string }[];
}

function describeCheckpoint(folder: string, indexHash: string, dataHash: string): Checkpoint {
  const files = [
    { name: ".index", bytes: 4948, sha256: indexHash },
    { name: ".data-00000-of-00001", bytes: 9_465_596, sha256: dataHash },
  ];
  return { folder, files };
}

/** The network as trained on the Million Song Dataset. */
export const MSD_CHECKPOINT = describeCheckpoint(
  "MSD_musicnn",
  "87f3e0f3550c8d3bafc840374003e5c8af5eeb5ecf6add61af09a7822d3282c8",
  "8579734ee6388f799ed0def4bbd0d1fdcbeaf213ef2a9dc860917bd76a303de6",
);

/** The same network as trained on MagnaTagATune. */
export const MTT_CHECKPOINT = describeCheckpoint(
  "MTT_musicnn",
  "da2d7bb670b2b31e9bc441bb1bd75eca31b5b061f963cc1f9630c1aff3238f57",
  "041f3935e981a65cea739842d30c188d3a7d2adf4410955c8668eb3de4a5acab",
);

/** Where the weights are fetched to, and looked for, by default. MagnaTagATune's go in a folder inside it. */
export function findMusicnnFolder(): string {
  return join(findCacheFolder(), MSD_CHECKPOINT.folder);
}
