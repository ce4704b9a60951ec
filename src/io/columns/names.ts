// The names that people give to columns, best first, and the ways in which they write "nothing".

/** A column's name without case, spaces or punctuation: "Play Count" and "play_count" are both "playcount". */
export const normalizeName = (name: string): string =>
  name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");

const words = (text: string): string[] => text.split(" ");

export const columnNames = {
  user: words(
    "userid user uid username listenerid listener customerid customer memberid member visitorid visitor " +
      "personid person accountid profileid reviewerid reviewer usersha1 msno",
  ),
  item: words(
    "itemid item iid songid sid trackid msdtrackid movieid filmid productid bookid isbn asin animeid gameid " +
      "trackuri product movie film book",
  ),
  title: words(
    "title songtitle tracktitle songname trackname song track mastermetadatatrackname trackmetadatatrackname " +
      "movietitle itemname",
  ),
  artist: words(
    "artistname artist artists artistnames artistsname mastermetadataalbumartistname trackmetadataartistname band performer creator",
  ),
  artistId: words("artistid"),
  value: words(
    "rating ratings playcount playcounts plays listencount listens count counts weight score stars value " +
      "numplays nplays totalplays timesplayed scrobbles streams frequency freq quantity confidence overall",
  ),
  time: words(
    "timestamp ts uts listenedat playedat endtime datetime time date utctime createdat ratedat eventtime " +
      "unixtime starttime",
  ),
  playlist: words("playlistid pid playlistname playlist"),
  session: words("sessionid session"),
  position: words("position pos trackposition playlistposition sessionposition iteminsession seq step order"),
  event: words("eventtype event action interactiontype interaction behaviortype behaviourtype"),
  file: words("file path filepath filename location"),
  page: words("page"),
  msPlayed: words("msplayed"),
  id: words(
    "msdtrackid trackid instancename id songid itemid movieid filmid filename file clipid tid uri trackuri item",
  ),
  label: words(
    "genre label class genretop trackgenre musicgenre genrename majoritygenre style target category genres",
  ),
};

export type Role = keyof typeof columnNames;

// The optional roles go by everyday words, which could as well be data.
const { position, event, file, ...headerNames } = columnNames;
const knownNames = new Set([...Object.values(headerNames).flat(), "name"]);

/** The type that RecBole writes after the name of a column, as in `item_id:token`. */
export const RECBOLE_TYPE = /:(token|float)(_seq)?$/;

export const isKnownName = (name: string): boolean =>
  knownNames.has(normalizeName(name.replace(RECBOLE_TYPE, "")));

/**
 * The names that a column answers to. A nested one such as `tracks.artist_name` also answers to its last part, and
 * the first of several artists, such as "Artist Name 1" or `artists.0.name`, to "artist".
 */
export function listAliases(name: string): string[] {
  const own = normalizeName(name);
  if (/^artists?(name)?1$|^artists?0name$/.test(own)) return [own, "artist"];
  const [, parent, rest] = /^(track|song|item|track_?metadata|metadata)s?\.(.+)$/i.exec(name) ?? [];
  if (!parent) return [own];
  return [own, normalizeName(parent + rest), ...(/^(id|name)$/i.test(rest) ? [] : listAliases(rest))];
}

/** In one case and with no separator, only a noun before it shows that "id" is a word: ALBUMID, but not CENTROID. */
const RUN_TOGETHER_ID =
  /(user|listener|customer|session|playlist|artist|album|release|track|song|item|clip|file|video|movie|genre|row|msd|spotify|mb|uu|gu)id$/i;

/** Whether a name such as "album_id" or "sessionId" marks a column whose numbers are not quantities. */
export const isIdName = (name: string): boolean =>
  /(^|[^a-zA-Z])(ID|[Ii]d)$|[a-z]ID$|[a-zA-Z]Id$|^(id|ID)[_ ]/.test(name) || RUN_TOGETHER_ID.test(name);

/** What pandas, R and spreadsheets call a column that only numbers the rows. */
export const isIndexName = (name: string): boolean =>
  /^(unnamed\d*|index|indexlevel0|level0|row|rowid|rownumber|rownames|c0|)$/.test(normalizeName(name));

/** A song or a track of the Million Song Dataset, which often has single quotes round it. */
export const MSD_ID = /^'?(SO|TR)[A-Z\d]{16}'?$/;

const NO_NAME = new Set(["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "NaN", "nan", "\\N"]);
const NO_VALUE = new Set([...NO_NAME, "?", "None", "-", "--", "–", "—", "."]);

/** The longest way of writing "nothing", in bytes. */
export const MISSING_BYTES = 4;

export const isMissing = (text: string): boolean => NO_VALUE.has(text);

/** Stricter than `isMissing`, since there are songs called "?" and "None". */
export const isMissingName = (text: string): boolean => NO_NAME.has(text);
