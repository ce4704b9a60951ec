// ID3v1 numbers its genres, and ID3v2 may refer to those numbers.

/** The 80 genres of the standard, then those that Winamp added. */
const NUMBERED_GENRES = (
  "Blues,Classic Rock,Country,Dance,Disco,Funk,Grunge,Hip-Hop,Jazz,Metal,New Age,Oldies,Other,Pop,R&B," +
  "Rap,Reggae,Rock,Techno,Industrial,Alternative,Ska,Death Metal,Pranks,Soundtrack,Euro-Techno,Ambient," +
  "Trip-Hop,Vocal,Jazz+Funk,Fusion,Trance,Classical,Instrumental,Acid,House,Game,Sound Clip,Gospel," +
  "Noise,Alternative Rock,Bass,Soul,Punk,Space,Meditative,Instrumental Pop,Instrumental Rock,Ethnic," +
  "Gothic,Darkwave,Techno-Industrial,Electronic,Pop-Folk,Eurodance,Dream,Southern Rock,Comedy,Cult," +
  "Gangsta Rap,Top 40,Christian Rap,Pop/Funk,Jungle,Native American,Cabaret,New Wave,Psychedelic,Rave," +
  "Showtunes,Trailer,Lo-Fi,Tribal,Acid Punk,Acid Jazz,Polka,Retro,Musical,Rock & Roll,Hard Rock,Folk," +
  "Folk-Rock,National Folk,Swing,Fast-Fusion,Bebop,Latin,Revival,Celtic,Bluegrass,Avantgarde," +
  "Gothic Rock,Progressive Rock,Psychedelic Rock,Symphonic Rock,Slow Rock,Big Band,Chorus," +
  "Easy Listening,Acoustic,Humour,Speech,Chanson,Opera,Chamber Music,Sonata,Symphony,Booty Bass,Primus," +
  "Porn Groove,Satire,Slow Jam,Club,Tango,Samba,Folklore,Ballad,Power Ballad,Rhythmic Soul,Freestyle," +
  "Duet,Punk Rock,Drum Solo,A Cappella,Euro-House,Dance Hall,Goa,Drum & Bass,Club-House,Hardcore,Terror," +
  "Indie,BritPop,Afro-Punk,Polsk Punk,Beat,Christian Gangsta Rap,Heavy Metal,Black Metal,Crossover," +
  "Contemporary Christian,Christian Rock,Merengue,Salsa,Thrash Metal,Anime,JPop,Synthpop,Abstract," +
  "Art Rock,Baroque,Bhangra,Big Beat,Breakbeat,Chillout,Downtempo,Dub,EBM,Eclectic,Electro,Electroclash," +
  "Emo,Experimental,Garage,Global,IDM,Illbient,Industro-Goth,Jam Band,Krautrock,Leftfield,Lounge," +
  "Math Rock,New Romantic,Nu-Breakz,Post-Punk,Post-Rock,Psytrance,Shoegaze,Space Rock,Trop Rock," +
  "World Music,Neoclassical,Audiobook,Audio Theatre,Neue Deutsche Welle,Podcast,Indie Rock,G-Funk," +
  "Dubstep,Garage Rock,Psybient"
).split(",");

const LETTER_CODES: Partial<Record<string, string>> = { RX: "Remix", CR: "Cover" };

/** The genres that one value names. "17", "(17)" and "(17)Rock" are all Rock; any other brackets are plain text. */
export function expandGenre(value: string): string[] {
  const [, bare, bracketed = "", text = ""] =
    /^(?:([01]?\d\d?|2[0-5]\d|RX|CR)|((?:\((?:\d+|RX|CR)\))*)(.*))$/s.exec(value) ?? [];
  const codes = (bare ?? bracketed).match(/\w+/g) ?? [];
  const named = codes.map((code) => LETTER_CODES[code] ?? NUMBERED_GENRES.at(Number(code)) ?? "");
  return [...named, text.replace(/^\(\(/, "(")];
}
