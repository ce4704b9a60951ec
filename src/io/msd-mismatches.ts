// The Taste Profile's list of songs that were matched to the wrong track.
import { readFile } from "node:fs/promises";
import { explainFileError, InputError } from "../core/errors.js";
import { IdIndex } from "../core/id-index.js";
import { quote } from "../core/text.js";

const ENTRY = /^(?:< )?ERROR: <(\S+) \S+>/;
/** What `diff` prints between entries, such as `9d8` or `12,14d10`. */
const DIFF_RANGE = /^\d+(,\d+)?[acd]\d+(,\d+)?$/;

async function songsListedIn(path: string): Promise<Set<string>> {
  const text = await readFile(path, "utf8").catch((error: unknown) => {
    throw explainFileError(error, "read", path);
  });
  const songs = new Set<string>();
  for (const [at, line] of text
    .split("\n")
    .map((each) => each.trim())
    .entries()) {
    const [, song] = ENTRY.exec(line) ?? [];
    if (song) songs.add(song);
    else if (line !== "" && !DIFF_RANGE.test(line)) {
      throw new InputError(
        `Line ${at + 1} of ${path} is not a mismatch: ${quote(line)}. ` +
          `Pass a list like sid_mismatches.txt, whose lines start "ERROR: <SONG TRACK>".`,
      );
    }
  }
  return songs;
}

/** The ids of the songs in the mismatch list at `path`, but for those in the list of accepted matches. */
export async function readMismatches(path: string, acceptedPath?: string): Promise<IdIndex> {
  const songs = await songsListedIn(path);
  if (acceptedPath !== undefined) for (const song of await songsListedIn(acceptedPath)) songs.delete(song);
  return IdIndex.of(songs);
}
