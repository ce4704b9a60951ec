// What the downloader and the extractor both know of musicnn's pretrained weights.
import { join } from "node:path";
import { findCacheFolder } from "../../core/cache-folder.js";

export const MUSICNN_URL =
  "https://raw.githubusercontent.com/jordipons/musicnn/516acb2a0ff5ef73f64547898e018e793152c506/musicnn/MSD_musicnn";

/** The index and the data of the authors' TensorFlow checkpoint. */
export const MUSICNN_FILES = [
  { name: ".index", bytes: 4948, sha256: "87f3e0f3550c8d3bafc840374003e5c8af5eeb5ecf6add61af09a7822d3282c8" },
  {
    name: ".data-00000-of-00001",
    bytes: 9_465_596,
    sha256: "8579734ee6388f799ed0def4bbd0d1fdcbeaf213ef2a9dc860917bd76a303de6",
  },
];

/** Where the weights are fetched to, and looked for, by default. */
export function findMusicnnFolder(): string {
  return join(findCacheFolder(), "MSD_musicnn");
}
