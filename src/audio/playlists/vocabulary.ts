// The words that a playlist can be asked for, and the tags of musicnn's two networks that each one stands for.
import type { Measures } from "../measures.js";
import { MOODS, type NetworkTag, type TagWeights } from "../moods.js";

/** A word that playlists understand. */
export interface Word {
  word: string;
  kind: "mood" | "pace" | "instrument" | "voice" | "genre" | "decade";
  /** Other words that mean the same. */
  synonyms: string[];
}

export interface Term extends Word {
  tags: TagWeights;
  /** What stands in for the tags where the networks are not installed. */
  measure?: (measures: Measures) => number;
}

/** `names` are the word and its synonyms. Tags in a text all count the same, and against the word after a minus. */
function defineTerms(kind: Word["kind"], meanings: Record<string, string | TagWeights>): Term[] {
  return Object.entries(meanings).map(([names, meaning]) => {
    const [word, ...synonyms] = names.split(", ");
    if (typeof meaning !== "string") return { word, kind, synonyms, tags: meaning };
    const weights = meaning
      .split(", ")
      .map((tag) => [tag.replace(/^-/, "") as NetworkTag, tag.startsWith("-") ? -1 : 1] as const);
    return { word, kind, synonyms, tags: Object.fromEntries(weights) };
  });
}

const STAND_INS: Record<string, Term["measure"]> = {
  fast: ({ tempo }) => tempo,
  slow: ({ tempo }) => -tempo,
  loud: ({ loudness }) => loudness,
  quiet: ({ loudness }) => -loudness,
};

export const TERMS: readonly Term[] = [
  ...defineTerms("mood", {
    "calm, relaxing, relaxed, peaceful, gentle, soothing, tranquil, sleep, sleepy": MOODS.calm,
    "sad, melancholy, melancholic, sombre, somber, gloomy, mournful": MOODS.sad,
    "joyful, happy, upbeat, cheerful, uplifting, fun": MOODS.joyful,
    "energetic, lively, driving, workout, running": "mtt:fast, mtt:loud, mtt:beat, -mtt:slow, -mtt:quiet",
    "aggressive, angry, heavy, hard, intense": "mtt:loud, mtt:metal, msd:metal, msd:punk, -mtt:soft",
    "mellow, laid back, smooth": "msd:Mellow, msd:chill",
    "chill, chillout, chilled, lounge, downtempo": "msd:chill, msd:chillout",
    party: "msd:party",
    "beautiful, pretty, lovely": "msd:beautiful",
    "sexy, sensual": "msd:sexy",
    catchy: "msd:catchy",
    "weird, strange, odd": "mtt:weird",
  }),
  ...defineTerms("pace", {
    "fast, quick, uptempo": "mtt:fast, -mtt:slow",
    slow: "mtt:slow, -mtt:fast",
    "loud, noisy": "mtt:loud, -mtt:quiet",
    quiet: "mtt:quiet, -mtt:loud",
    soft: "mtt:soft, -mtt:loud",
  }).map((term) => ({ ...term, measure: STAND_INS[term.word] })),
  ...defineTerms("instrument", {
    piano: "mtt:piano",
    guitar: "mtt:guitar, msd:guitar",
    "acoustic, unplugged": "msd:acoustic",
    "strings, string": "mtt:strings",
    "orchestral, orchestra, symphonic": "mtt:strings, mtt:classical, mtt:violin, -mtt:solo",
    "violin, fiddle": "mtt:violin",
    cello: "mtt:cello",
    harp: "mtt:harp",
    harpsichord: "mtt:harpsichord",
    flute: "mtt:flute",
    sitar: "mtt:sitar",
    "synth, synthesizer, synthesiser": "mtt:synth",
    "drums, drum, percussion": "mtt:drums",
    "beat, rhythmic": "mtt:beat, mtt:beats",
    solo: "mtt:solo",
  }),
  ...defineTerms("voice", {
    "vocals, vocal, voice, singing, singer, sung, lyrics":
      "mtt:vocal, mtt:vocals, mtt:voice, mtt:singing, -msd:instrumental",
    instrumental:
      "msd:instrumental, mtt:no vocal, mtt:no vocals, mtt:no voice, -mtt:vocal, -mtt:vocals, -mtt:singing",
    "female, woman, women, female vocal, female vocalist, female voice, female singer":
      "mtt:female, mtt:woman, mtt:female vocal, mtt:female voice, msd:female vocalists, msd:female vocalist",
    "male, man, men, male vocal, male vocalist, male voice, male singer":
      "mtt:male, mtt:man, mtt:male vocal, mtt:male voice, msd:male vocalists",
    "choir, choral": "mtt:choir, mtt:choral",
  }),
  // MagnaTagATune holds one label's music, so its players knew popular genres less well than Last.fm's listeners.
  ...defineTerms("genre", {
    rock: { "msd:rock": 3, "mtt:rock": 1 },
    "classic rock": "msd:classic rock",
    "hard rock": "msd:hard rock",
    "progressive rock, prog, prog rock": "msd:Progressive rock",
    "alternative, alternative rock, alt rock": "msd:alternative, msd:alternative rock",
    indie: "msd:indie",
    "indie rock": "msd:indie rock",
    "indie pop": "msd:indie pop",
    "punk, punk rock": "msd:punk",
    "metal, heavy metal": "msd:metal, msd:heavy metal, mtt:metal",
    pop: { "msd:pop": 3, "mtt:pop": 1 },
    oldies: "msd:oldies",
    "electronic, electronica": "msd:electronic, msd:electronica, mtt:electronic",
    electro: "msd:electro",
    techno: "mtt:techno",
    house: "msd:House",
    "dance, danceable, dancing, club": "msd:dance, mtt:dance",
    "ambient, atmospheric": "msd:ambient, mtt:ambient",
    "new age": "mtt:new age",
    "experimental, avant garde": "msd:experimental",
    "hip hop, rap": "msd:Hip-Hop",
    "r&b, rnb, rhythm and blues": "msd:rnb",
    "soul, soulful": "msd:soul",
    "funk, funky": "msd:funk",
    "jazz, jazzy": "msd:jazz",
    "blues, bluesy": "msd:blues",
    country: { "msd:country": 3, "mtt:country": 1 },
    folk: "msd:folk",
    "easy listening": "msd:easy listening",
    "classical, classic": "mtt:classical, mtt:classic",
    "opera, operatic": "mtt:opera",
    indian: "mtt:indian",
  }),
  ...defineTerms("decade", {
    "50s, fifties": "msd:oldies",
    "60s, sixties": "msd:60s",
    "70s, seventies": "msd:70s",
    "80s, eighties": "msd:80s",
    "90s, nineties": "msd:90s",
    "00s, noughties": "msd:00s",
  }),
];

export const toWord = ({ word, kind, synonyms }: Word): Word => ({ word, kind, synonyms: [...synonyms] });

/**
 * Lists the words that playlists understand. A library adds its own genres, and any year or decade in its tags.
 *
 * @example
 * const instruments = listWords().filter(({ kind }) => kind === "instrument");
 */
export function listWords(): Word[] {
  return TERMS.map(toWord);
}
