// The one search for songs. It grades how well each song fits what was typed; the caller's weights break ties.
import type { PackedIds } from "../core/id-index.js";
import type { CodedColumn } from "./columns.js";
import type { IndexedColumns } from "./indexed-columns.js";
import { hashName, type NameIndex, SEARCHED_COLUMNS } from "./name-index.js";
import { listSearchTerms, normaliseName } from "./names.js";

/** From worst to best. A song that does not fit at all has 0. */
export const FIT = {
  partOfId: 1,
  wordsOfAlbum: 2,
  wordsOfName: 3,
  wholeArtist: 4,
  edition: 5,
  wholeName: 6,
  id: 7,
};

/** Each word costs a pass over the names, and a song's words are held as bits of a byte. The longest count. */
const MAX_TERMS = 8;

/** Calls `visit` once for each text that holds `term`. Text `t` is `all[offsets[t] .. offsets[t + 1])`. */
function visitTexts(all: string, offsets: Int32Array, term: string, visit: (code: number) => void): void {
  let code = 0;
  for (let at = all.indexOf(term); at >= 0;) {
    while (offsets[code + 1] <= at) code++;
    const isWithin = at + term.length <= offsets[code + 1];
    if (isWithin) visit(code);
    at = all.indexOf(term, isWithin ? offsets[code + 1] : at + 1);
  }
}

type Searched = CodedColumn & { index: NameIndex };

/** For each song, a bit for each term that its text in any of the columns holds. */
function findTerms(columns: (Searched | undefined)[], terms: string[], songCount: number): Uint8Array {
  const bits = new Uint8Array(songCount);
  for (const { index, codes } of columns.filter((column) => column !== undefined)) {
    const byText = new Uint8Array(index.names.length);
    terms.forEach((term, at) =>
      visitTexts(index.words, index.wordOffsets, term, (code) => (byText[code] |= 1 << at)),
    );
    for (let song = 0; song < songCount; song++) if (codes[song] >= 0) bits[song] |= byText[codes[song]];
  }
  return bits;
}

/** A song's words in a column, each after a space. */
function readWords(column: Searched | undefined, song: number): string {
  if (!column || column.codes[song] < 0) return "";
  const { words, wordOffsets } = column.index;
  return words.slice(wordOffsets[column.codes[song]], wordOffsets[column.codes[song] + 1] - 1);
}

/** Grades the songs whose names hold every typed word, or its beginning. */
export function gradeNames(columns: IndexedColumns, typed: string, fits: Uint8Array): void {
  const terms = listSearchTerms(typed).slice(0, MAX_TERMS);
  if (terms.length === 0) return;
  const [titles, artists, ...others] = SEARCHED_COLUMNS.map((name) => columns.getTexts(name)).map(
    (column) => column && { ...column, index: columns.getIndex(column) },
  );
  const inName = findTerms([titles, artists], terms, fits.length);
  const inOthers = findTerms(others, terms, fits.length);
  const wanted = normaliseName(typed);
  const hash = hashName(wanted);
  const hasHash = (column: Searched | undefined, kind: "names" | "bareNames", song: number): boolean =>
    column !== undefined && column.codes[song] >= 0 && column.index[kind][column.codes[song]] === hash;

  function isArtistAndTitle(song: number): boolean {
    const title = readWords(titles, song);
    const artist = readWords(artists, song);
    return (
      title.length + artist.length === wanted.length + 1 &&
      [artist + title, title + artist].includes(` ${wanted}`)
    );
  }

  function gradeName(song: number): number {
    if (hasHash(titles ?? artists, "names", song)) return FIT.wholeName;
    if (wanted.includes(" ") && isArtistAndTitle(song)) return FIT.wholeName;
    if (hasHash(titles, "bareNames", song)) return FIT.edition;
    const isArtist = hasHash(artists, "names", song) || hasHash(artists, "bareNames", song);
    return isArtist ? FIT.wholeArtist : FIT.wordsOfName;
  }

  const allTerms = 2 ** terms.length - 1;
  for (let song = 0; song < fits.length; song++) {
    if (inName[song] === allTerms) fits[song] = gradeName(song);
    else if ((inName[song] | inOthers[song]) === allTerms) fits[song] = FIT.wordsOfAlbum;
  }
}

/** Bytes in lower case, one character for each, so that the ids' offsets still hold. */
const toLowerBytes = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1").toLowerCase();

/** Grades the songs whose ids hold the typed text. */
export function gradeIds({ bytes, offsets }: PackedIds, typed: string, fits: Uint8Array): void {
  visitTexts(toLowerBytes(bytes), offsets, toLowerBytes(Buffer.from(typed)), (song) => {
    fits[song] = FIT.partOfId;
  });
}
