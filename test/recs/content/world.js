// Generated listening in which each user follows two artists of one style, and most songs have few listeners.
import { Random } from "../../../src/compute/random.js";

export const artistOf = (item) => `Artist ${item.split("-")[1]}`;

/**
 * Song `s-A-N` is the Nth of artist A, and `n-A-N` is one that nobody has played; `test` holds plays of those.
 * The first half of an artist's songs are one album. Without `isTrue`, the catalogue says nothing about taste.
 */
export function fans({ users = 150, artists = 40, songs = 16, isTrue = true } = {}) {
  const random = new Random(5);
  const plays = [];
  const test = [];
  for (let at = 0; at < users; at++) {
    const user = `u${at}`;
    const pickArtist = () => 4 * random.below(artists / 4) + (at % 4);
    for (const artist of new Set([pickArtist(), pickArtist()])) {
      const album = (songs / 2) * random.below(2);
      for (let play = 0; play < 4; play++) {
        const song = random.uniform() < 0.8 ? album + random.below(songs / 2) : random.below(songs);
        plays.push({ user, item: `s-${artist}-${song}`, plays: 1 + random.below(3) });
      }
      test.push({ user, item: `n-${artist}-${random.below(2)}` });
    }
    for (let play = 0; play < 3; play++)
      plays.push({ user, item: `s-${pickArtist()}-${random.below(songs)}`, plays: 1 });
  }
  const played = [...new Set(plays.map(({ item }) => item))];
  const unplayed = Array.from({ length: 2 * artists }, (_, at) => `n-${at >> 1}-${at % 2}`);
  const items = [...played, ...unplayed].map((item) => {
    const [, artist, song] = isTrue
      ? item.split("-").map(Number)
      : [0, random.below(artists), random.below(songs)];
    return {
      item,
      title: `Song ${item}`,
      artist: `Artist ${artist}`,
      album: song < songs / 2 ? "Debut" : "Greatest Hits",
      genre: ["folk", "jazz", "rap", "rock"][artist % 4],
      year: 1960 + artist,
    };
  });
  const features = items.map(({ item }) => ({
    id: item,
    tempo: (Number(item.split("-")[1]) % 4) + 0.1 * random.normal(),
    hum: random.normal(),
  }));
  return { plays, test, items, features };
}
