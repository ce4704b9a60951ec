// What each tag format calls the fields that Earmark reads.

/** One value as a file holds it. Bytes are text whose encoding the file does not reliably state. */
export interface RawTag {
  id: string;
  value: string | Buffer;
}

/** The ids in ID3v2.3 and 2.4, ID3v2.2, RIFF, AIFF and MP4, then the words of the other formats. Best first. */
const ids = {
  title: "TIT2 TT2 INAM NAME ©NAM TITLE",
  artist: "TPE1 TP1 IART AUTH ©ART ARTIST AUTHOR",
  // Picard writes a credit such as "A feat. B" as the artist, and each name here.
  artists: "ARTISTS",
  album: "TALB TAL IPRD ©ALB ALBUM ALBUMTITLE",
  albumArtist: "TPE2 TP2 AART ALBUMARTIST",
  genre: "TCON TCO IGNR ©GEN GNRE GENRE",
  date: "TDRC TYER TYE ICRD ©DAY DATE YEAR TDRL TDOR TORY ORIGINALDATE",
  dayAndMonth: "TDAT TDA",
  trackNumber: "TRCK TRK ITRK IPRT TRKN TRACKNUMBER TRACK",
  discNumber: "TPOS TPA DISK DISCNUMBER DISC PARTOFSET",
  bpm: "TBPM TBP TMPO BPM BEATSPERMINUTE",
  key: "TKEY TKE INITIALKEY KEY",
  mood: "TMOO MOOD",
  comment: "COMMENT",
};

export type Field = keyof typeof ids;

const meanings = new Map(
  Object.entries(ids).flatMap(([field, list]) =>
    list.split(" ").map((id, rank) => [id, { field: field as Field, rank }] as const),
  ),
);

/** The field that a tag's id stands for. Where a file has several ids for one field, the lowest rank is best. */
export function findField(id: string): { field: Field; rank: number } | undefined {
  return meanings.get(id.toUpperCase().replace(/^(TXXX?:|----:[^:]*:|WM\/)|[ _]/g, ""));
}
