// The two rules by which Earmark compares names. The strict one decides whether two rows of data are the same
// thing. The loose one finds what a person typed. Exported pages load this file too, so it imports nothing.

/** The strict rule: a name without its case, spacing and Unicode form. */
export const foldName = (name: string): string => name.normalize("NFKC").toLowerCase().replace(/\s+/g, "");

/** Unicode does not split these letters into a plain one and an accent, but people type them that way. */
const PLAIN_LETTERS: Record<string, string> = {
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  ı: "i",
  ß: "ss",
  æ: "ae",
  œ: "oe",
  þ: "th",
  ς: "σ",
};
const OTHER_LETTER = new RegExp(`[${Object.keys(PLAIN_LETTERS).join("")}]`, "g");

/** The loose rule: the words of a name, without case, accents or punctuation. */
export function normaliseName(name: string): string {
  // Most names have nothing to take off, and a catalogue has half a million of them.
  if (/^[a-z\d]+( [a-z\d]+)*$/i.test(name)) return name.toLowerCase();
  const words = name
    .replace(/['’‘ʼ`´]/g, "")
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\u0300-\u036f']/g, "")
    .replace(OTHER_LETTER, (letter) => PLAIN_LETTERS[letter])
    .replaceAll("&", " and ")
    // These are no punctuation: a prelude in C♯ minor is not the one in C minor.
    .replace(/\b([a-g])[#♯]/g, "$1 sharp ")
    .replace(/\b([a-g])♭/g, "$1b ")
    .replace(/[^\p{L}\p{M}\p{N}]+/gu, " ")
    .trim();
  // A name of nothing but punctuation, such as "!!!", must still differ from the next one.
  return words === "" ? name.trim() : words;
}

/** A title without what marks an edition of it: "Help! - Remastered 2009" and "Help! (Live)" are "help". */
export function normaliseTitle(title: string): string {
  return normaliseName(title.replace(/(?<=\S) (- |[([]|feat\. |ft\. ).*$/is, ""));
}

/** Like `normaliseTitle`, but it cuts only what plainly names an edition. */
export function stripEditionMarks(title: string): string {
  return normaliseName(
    title.replace(
      /(?<=\S) (- |[([])[^([]*\b(live|remaster(ed)?|(re)?mix|edit|version|acoustic|demo|mono|feat)\b[^-]*$/is,
      "",
    ),
  );
}

/** The artists of a credit. Commas and ampersands do not part them, since bands have those in their names. */
export function splitArtists(credit: string): string[] {
  const artists = credit.split(/ feat\.? | ft\.? | featuring |[;|]| \/ /i).map((artist) => artist.trim());
  return artists.some(Boolean) ? artists.filter(Boolean) : [credit];
}

/** The first artist of a credit, without a leading "The". */
export function normaliseArtist(credit: string): string {
  return normaliseName(splitArtists(credit)[0]).replace(/^the /, "");
}

/** What a song is called. */
export type SongNames = { artist?: string; title?: string };

/** "Artist - Title", or as much of that as is known. */
export function joinArtistTitle({ artist, title }: SongNames): string {
  return [artist, title].filter(Boolean).join(" - ");
}

const UNSPACED_SCRIPT = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Hangul}]/u;

/**
 * What to look for in normalised names that each start with a space, longest first. A typed word may be the
 * start of a word, or any part of one in a script that is written without spaces.
 */
export function listSearchTerms(typed: string): string[] {
  const words = new Set(normaliseName(typed).split(/\s+/).filter(Boolean));
  const terms = [...words].map((word) => (UNSPACED_SCRIPT.test(word) ? word : ` ${word}`));
  return terms.sort((a, b) => b.length - a.length);
}
