// The Taste Profile's list of songs that were matched to the wrong track.
import { InputError } from "../../../core/errors.js";
import { IdIndex } from "../../../core/id-index.js";
import { quote } from "../../../core/text.js";
import { readLines } from "../../readers/columns.js";

const ENTRY = /^(?:<\s)?ERROR:\s<(\S+)\s\S+>/;
/** Blank lines, comments, and what `diff` prints between entries, such as `9d8` or `12,14d10`. */
const FILLER = /^(|#.*|\d+(,\d+)?[acd]\d+(,\d+)?)$/;

/** The song on each line of a list of mismatches or of accepted matches. */
export async function readListedSongs(path: string): Promise<string[]> {
  const songs: string[] = [];
  let number = 0;
  for await (const line of readLines(path)) {
    number++;
    const [, song] = ENTRY.exec(line.trim()) ?? [];
    if (song) songs.push(song);
    else if (!FILLER.test(line.trim())) {
      throw new InputError(
        `Line ${number} of ${path} is not a mismatch: ${quote(line)}. ` +
          `Pass a list like sid_mismatches.txt, whose lines start "ERROR: <SONG TRACK>".`,
      );
    }
  }
  return songs;
}

/** The ids of the songs in the mismatch list at `path`, but for those in the list of accepted matches. */
export async function readMismatches(path: string, acceptedPath?: string): Promise<IdIndex> {
  const songs = new Set(await readListedSongs(path));
  if (acceptedPath !== undefined) for (const song of await readListedSongs(acceptedPath)) songs.delete(song);
  return IdIndex.of(songs);
}
