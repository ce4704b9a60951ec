// Names as people type them: compared without case, accents or punctuation.

export function normaliseName(name: string): string {
  const words = name
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\u0300-\u036f'’`]/g, "")
    .replaceAll("&", " and ")
    .replace(/[^\p{L}\p{M}\p{N}]+/gu, " ")
    .trim();
  // A name of nothing but punctuation, such as "!!!", must still differ from the next one.
  return words === "" ? name.trim() : words;
}

/** A title without what marks an edition of it: "Help! - Remastered 2009" and "Help! (Live)" are "Help!". */
export function normaliseTitle(title: string): string {
  return normaliseName(title.replace(/(?<=\S) (- |[([]|feat\. |ft\. ).*$/is, ""));
}

/** An artist without guests or a leading "The". */
export function normaliseArtist(artist: string): string {
  return normaliseName(artist.replace(/(?<=\S)( feat\.? | ft\.? | featuring |;| \/ ).*$/is, "")).replace(
    /^the /,
    "",
  );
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
