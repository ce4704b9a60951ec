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

/** Later words of a longer text tell nothing more, and each costs time. */
const MAX_TERMS = 12;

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

const getWords = ({ words, wordOffsets }: NameIndex, code: number): string =>
  code < 0 ? "" : words.slice(wordOffsets[code], wordOffsets[code + 1] - 1);

/** Marks each song whose text in a column holds `term`. */
function markSongs(index: NameIndex, { codes }: CodedColumn, term: string, marks: Uint8Array): void {
  const byText = new Uint8Array(index.names.length);
  visitTexts(index.words, index.wordOffsets, term, (code) => (byText[code] = 1));
  for (let song = 0; song < marks.length; song++) if (codes[song] >= 0) marks[song] |= byText[codes[song]];
}

/** Grades the songs whose names hold every typed word, or its beginning. */
export function gradeNames(columns: IndexedColumns, typed: string, fits: Uint8Array): void {
  const terms = listSearchTerms(typed).slice(0, MAX_TERMS);
  const searched = SEARCHED_COLUMNS.map((name) => columns.getTexts(name)).map(
    (column) => column && { ...column, index: columns.getIndex(column) },
  );
  if (terms.length === 0) return;
  const [titles, artists, ...others] = searched;
  const inName = new Uint8Array(fits.length);
  const inOthers = new Uint8Array(fits.length);
  // The longest term is the rarest, so it alone is sought in every text.
  for (const column of [titles, artists]) if (column) markSongs(column.index, column, terms[0], inName);
  for (const column of others) if (column) markSongs(column.index, column, terms[0], inOthers);

  const wanted = normaliseName(typed);
  const hash = hashName(wanted);
  const read = (column: (typeof searched)[number], song: number): string =>
    column ? getWords(column.index, column.codes[song]) : "";
  const hasHash = (column: (typeof searched)[number], kind: "names" | "bareNames", song: number): boolean =>
    column !== undefined && column.codes[song] >= 0 && column.index[kind][column.codes[song]] === hash;

  function gradeWords(song: number): number {
    if (terms.length === 1) return inName[song] ? FIT.wordsOfName : FIT.wordsOfAlbum;
    const title = read(titles, song);
    const artist = read(artists, song);
    let fit = inName[song] ? FIT.wordsOfName : FIT.wordsOfAlbum;
    for (let at = 1; at < terms.length; at++) {
      if (title.includes(terms[at]) || artist.includes(terms[at])) continue;
      if (!others.some((column) => read(column, song).includes(terms[at]))) return 0;
      fit = FIT.wordsOfAlbum;
    }
    const isWhole =
      title.length + artist.length === wanted.length + 1 &&
      [artist + title, title + artist].includes(` ${wanted}`);
    return isWhole ? FIT.wholeName : fit;
  }

  for (let song = 0; song < fits.length; song++) {
    if ((inName[song] | inOthers[song]) === 0) continue;
    const fit = gradeWords(song);
    if (fit !== FIT.wordsOfName) fits[song] = fit;
    else if (hasHash(titles ?? artists, "names", song)) fits[song] = FIT.wholeName;
    else if (hasHash(titles, "bareNames", song)) fits[song] = FIT.edition;
    else if (hasHash(artists, "names", song) || hasHash(artists, "bareNames", song))
      fits[song] = FIT.wholeArtist;
    else fits[song] = fit;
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
