// Scores a library's tracks for a few words, such as "calm piano" or "80s rock or metal, no vocals".
//
// A score is in standard deviations above the library's mean, since the networks' raw scores are good only for
// their order. What the owner's tags say comes first, and the sound ranks the tracks that the tags leave level.
import { normaliseName } from "../../catalogue/names.js";
import { OptionError } from "../../core/errors.js";
import { findNearMiss } from "../../core/spelling.js";
import { formatList, quote } from "../../core/text.js";
import type { LikedSong } from "../../lists/scorer.js";
import type { Analysis, Track } from "../analyse.js";
import { isPlaceholderGenre, simplifyName } from "../labels.js";
import { hasTag, type NetworkTag, readTagScores, scoreTags, standardise } from "../moods.js";
import { type Term, TERMS, toWord, type Word } from "./vocabulary.js";

/** From this score on, a track can be said to fit. */
export const STANDS_OUT = 0.5;

const NEGATIONS = new Set(["no", "not", "non", "without", "except", "nor"]);
const FILLERS = new Set(
  "a an and but for from in me music of some something song songs the to too track tracks very with".split(
    " ",
  ),
);
const MAX_PHRASE_WORDS = 5;
/** A mix is named by one of these moods. The networks' other moods are too unreliable to print. */
const NAMING_MOODS = ["calm", "sad", "joyful", "energetic"];

const listNames = ({ word, synonyms }: Word): string[] => [word, ...synonyms];
const TERM_OF_NAME = new Map(
  TERMS.flatMap((term) => listNames(term).map((name) => [simplifyName(name), term])),
);

const findTerm = (phrase: string): Term | undefined =>
  TERM_OF_NAME.get(simplifyName(phrase)) ?? TERM_OF_NAME.get(simplifyName(phrase).replace(/(?<=...)s$/, ""));

/** The first and the last year of "80s", "1980s" or "1984". The "20s" are this century's, and the "30s" are not. */
function parseYears(text: string): [number, number] | undefined {
  if (/^(19|20)\d\d$/.test(text)) return [Number(text), Number(text)];
  const [, century, decade] = /^(1\d|20)?(\d0)s$/.exec(text) ?? [];
  if (decade === undefined) return undefined;
  const first = Number(`${century ?? (Number(decade) < 30 ? 20 : 19)}${decade}`);
  return [first, first + 9];
}

const listGenres = ({ genre, genres = genre ? [genre] : [] }: Track): string[] => genres;
const computeMean = (values: Float32Array, songs: readonly number[]): number =>
  songs.reduce((total, song) => total + values[song], 0) / songs.length;

/** What a phrase asks for: a sound, some of the owner's genres, some years, or several of those. */
type Meaning = { phrase: string; term?: Term; genres: Set<string>; years?: [number, number] };
/** Alternatives, of which a track should fit one or, if it is negated, none. */
type Clause = { meanings: Meaning[]; isNegated: boolean };

export class Vocabulary {
  /** The owner's genres as they are tagged, each with its words under the loose rule for names. */
  readonly #genres = new Map<string, string>();

  /** `scoreLiked` gives each track's similarity to some of them. */
  constructor(
    private readonly analysis: Analysis,
    private readonly scoreLiked: (liked: LikedSong[]) => Float32Array,
  ) {
    for (const genre of new Set(analysis.tracks.flatMap(({ track }) => listGenres(track)))) {
      if (!isPlaceholderGenre(genre)) this.#genres.set(genre, normaliseName(genre));
    }
  }

  /** The words that this library can answer, with the owner's genres last. */
  list(): Word[] {
    const usable = TERMS.filter((term) => term.kind === "decade" || this.#canHear(term));
    const known = new Set(usable.flatMap(listNames).map(simplifyName));
    const own = [...this.#genres.keys()].filter((genre) => known.size < known.add(simplifyName(genre)).size);
    return [
      ...usable.map(toWord),
      ...own.sort().map((word): Word => ({ word, kind: "genre", synonyms: [] })),
    ];
  }

  /** Each track's score for all of the words. It is −∞ where the track's own tags rule it out. */
  score(text: string): Float32Array {
    const clauses = this.#parse(text).map((clause) => this.#scoreClause(clause));
    // The lowest score counts for half, so that a great deal of one word cannot make up for none of another.
    return clauses[0].map((_, song) => {
      let total = 0;
      let lowest = Infinity;
      for (const scores of clauses) {
        total += scores[song];
        lowest = Math.min(lowest, scores[song]);
      }
      return (total / clauses.length + lowest) / 2;
    });
  }

  /** Gives a function that names some tracks by a mood and a genre, such as "Calm jazz". */
  createNamer(): (songs: number[], genre: string | undefined) => string | undefined {
    const audible = TERMS.filter((term) => this.#listTags(term).length > 0);
    const moods = audible
      .filter(({ word }) => NAMING_MOODS.includes(word))
      .map((term) => ({ word: term.word, scores: [scoreTags(this.analysis, this.#keepTags(term))] }));
    // Genres go by their raw scores, since the jazziest tracks of a library need not be jazz.
    const genres = audible
      .filter(({ kind }) => kind === "genre")
      .map((term) => ({
        word: term.word,
        scores: this.#listTags(term).map((tag) => readTagScores(this.analysis, tag)),
      }));
    function findBest(choices: typeof moods, songs: number[], least: number): string | undefined {
      const means = choices.map(({ scores }) => Math.max(...scores.map((each) => computeMean(each, songs))));
      return choices[means.indexOf(Math.max(least, ...means))]?.word;
    }
    return (songs, genre) => {
      const own = genre === undefined || isPlaceholderGenre(genre) ? undefined : genre;
      const words = [findBest(moods, songs, STANDS_OUT), own ?? findBest(genres, songs, 0)];
      const name = words.filter(Boolean).join(" ");
      return name === "" ? undefined : name[0].toUpperCase() + name.slice(1);
    };
  }

  #parse(text: string): Clause[] {
    const words = normaliseName(text.replace(/(^|[\s,])-(?=[\p{L}\d])/gu, " not ")).split(" ");
    const clauses: Clause[] = [];
    let isNegated = false;
    for (let at = 0; at < words.length; at++) {
      if (FILLERS.has(words[at]) || words[at] === "or" || words[at] === "") continue;
      const meaning = this.#findLongest(words.slice(at, at + MAX_PHRASE_WORDS));
      if (!meaning) {
        if (!NEGATIONS.has(words[at])) throw this.#refuseUnknown(words[at]);
        isNegated = true;
        continue;
      }
      // No track is from two decades, so those are alternatives without an "or".
      const last = clauses.at(-1);
      const areYears = meaning.years && last?.meanings[0].years && !last.isNegated;
      if (last && !isNegated && (words[at - 1] === "or" || areYears)) last.meanings.push(meaning);
      else clauses.push({ meanings: [meaning], isNegated });
      isNegated = false;
      at += meaning.phrase.split(" ").length - 1;
    }
    if (clauses.length > 0 && !isNegated) return clauses;
    throw new OptionError("words", `must say what to play, such as "calm piano" or "rock, no vocals".`);
  }

  #findLongest(words: string[]): Meaning | undefined {
    for (let length = words.length; length > 0; length--) {
      const phrase = words.slice(0, length).join(" ");
      const named = findTerm(phrase);
      const years = parseYears(named?.word ?? phrase);
      const term = years ? TERMS.find(({ word }) => parseYears(word)?.join() === years.join()) : named;
      const names = named ? listNames(named).map(normaliseName) : [phrase];
      // "Rock" takes in the owner's "Soft Rock", but "soft" does not.
      const mayBePart = named ? named.kind === "genre" : !NEGATIONS.has(phrase);
      const isMeant = (genre: string): boolean =>
        names.some(
          (name) =>
            genre.replaceAll(" ", "") === name.replaceAll(" ", "") ||
            (mayBePart && (name === phrase || name === named?.word) && ` ${genre} `.includes(` ${name} `)),
        );
      const genres = new Set([...this.#genres].flatMap(([genre, name]) => (isMeant(name) ? genre : [])));
      if (term || years || genres.size > 0) return { phrase, term, genres, years };
    }
    return undefined;
  }

  #scoreClause({ meanings, isNegated }: Clause): Float32Array {
    const { tracks } = this.analysis;
    const alternatives = meanings.map((meaning) => this.#scoreMeaning(meaning));
    const best = alternatives.reduce((a, b) => a.map((score, song) => Math.max(score, b[song])));
    if (!isNegated) return best;
    const isTagged = (track: Track): boolean =>
      meanings.some((meaning) => checkTags(track, meaning) === true);
    // Lacking something thoroughly is no better than lacking it, so that the other words decide among such tracks.
    return best.map((score, song) => (isTagged(tracks[song].track) ? -Infinity : Math.min(1, -score)));
  }

  #scoreMeaning(meaning: Meaning): Float32Array {
    const { phrase, term, genres, years } = meaning;
    const verdicts = this.analysis.tracks.map(({ track }) => checkTags(track, meaning));
    const heard = term && this.#hear(term);
    if (years) {
      if (!heard && verdicts.every((verdict) => verdict === undefined))
        throw new OptionError("words", `has ${quote(phrase)}, but no track has a year among its tags.`);
      return Float32Array.from(verdicts, (verdict, song) => {
        if (verdict === undefined && heard) return Math.tanh(heard[song] / 2);
        return verdict ? 2 : -Infinity;
      });
    }
    if (genres.size === 0) {
      if (heard) return heard;
      const remedy = this.analysis.tracks[0].measures
        ? 'Run "earmark fetch musicnn".'
        : "Fetch their weights, and open the library with `describe: true`.";
      throw new OptionError(
        "words",
        `has ${quote(phrase)}, which only musicnn's networks can hear. ${remedy}`,
      );
    }
    // A genre that the networks do not know sounds like the tracks that are tagged with it.
    const tagged = verdicts.flatMap((verdict, song) => (verdict ? { song, weight: 1 } : []));
    const sound = heard ?? standardise(this.scoreLiked(tagged));
    // Tracks with the genre score 1 to 3, those with none −1 to 1, and those with another −2 to 0.
    return sound.map(
      (score, song) => Math.tanh(score / 2) + (verdicts[song] ? 2 : verdicts[song] === false ? -1 : 0),
    );
  }

  #listTags({ tags }: Term): NetworkTag[] {
    return (Object.keys(tags) as NetworkTag[]).filter((tag) => hasTag(this.analysis, tag));
  }

  #keepTags(term: Term): Term["tags"] {
    return Object.fromEntries(this.#listTags(term).map((tag) => [tag, term.tags[tag]]));
  }

  #canHear(term: Term): boolean {
    const hasMeasures = this.analysis.tracks[0].measures !== undefined;
    return this.#listTags(term).length > 0 || (hasMeasures && term.measure !== undefined);
  }

  #hear(term: Term): Float32Array | undefined {
    if (!this.#canHear(term)) return undefined;
    if (this.#listTags(term).length > 0) return scoreTags(this.analysis, this.#keepTags(term));
    const values = this.analysis.tracks.map(({ measures }) => (measures && term.measure?.(measures)) ?? 0);
    return standardise(Float32Array.from(values));
  }

  #refuseUnknown(word: string): OptionError {
    const usable = this.list();
    const meant = findNearMiss(word, [...TERMS.flatMap(listNames), ...this.#genres.keys()]);
    const examples = [...new Map(usable.toReversed().map((each) => [each.kind, each.word])).values()];
    const suggestion = meant
      ? `Did you mean ${quote(meant)}?`
      : `Try words such as ${formatList(examples.reverse().map(quote), "or")}.`;
    return new OptionError(
      "words",
      `has ${quote(word)}, which is neither in the vocabulary nor a genre of this library. ${suggestion} ` +
        'Run "earmark audio words" for the list.',
    );
  }
}

/** Whether a track's own tags have what is meant. It is undefined where they do not say. */
function checkTags(track: Track, { genres, years }: Meaning): boolean | undefined {
  const own = listGenres(track);
  if (own.some((genre) => genres.has(genre))) return true;
  if (years) return track.year === undefined ? undefined : track.year >= years[0] && track.year <= years[1];
  return genres.size === 0 || own.every(isPlaceholderGenre) ? undefined : false;
}
