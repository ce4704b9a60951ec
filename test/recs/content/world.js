// Generated listening in which each user follows two artists of one style, and most songs have few listeners.
import { uniforms } from "../../support/uniforms.js";

export const artistOf = (item) => `Artist ${item.split("-")[1]}`;

/**
 * Song `s-A-N` is the Nth of artist A, and `n-A-N` is one that nobody has played; `test` holds plays of those.
 * The first half of an artist's songs are one album. Without `isTrue`, the catalogue says nothing about taste.
 */
export function fans({ users = 150, artists = 40, songs = 16, isTrue = true } = {}) {
  const uniform = uniforms(5);
  const below = (limit) => Math.floor(limit * uniform());
  const plays = [];
  const test = [];
  for (let at = 0; at < users; at++) {
    const user = `u${at}`;
    const pickArtist = () => 4 * below(artists / 4) + (at % 4);
    for (const artist of new Set([pickArtist(), pickArtist()])) {
      const album = (songs / 2) * below(2);
      for (let play = 0; play < 4; play++) {
        const song = uniform() < 0.8 ? album + below(songs / 2) : below(songs);
        plays.push({ user, item: `s-${artist}-${song}`, plays: 1 + below(3) });
      }
      test.push({ user, item: `n-${artist}-${below(2)}` });
    }
    for (let play = 0; play < 3; play++)
      plays.push({ user, item: `s-${pickArtist()}-${below(songs)}`, plays: 1 });
  }
  const played = [...new Set(plays.map(({ item }) => item))];
  const unplayed = Array.from({ length: 2 * artists }, (_, at) => `n-${at >> 1}-${at % 2}`);
  const items = [...played, ...unplayed].map((item) => {
    const [, artist, song] = isTrue ? item.split("-").map(Number) : [0, below(artists), below(songs)];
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
    tempo: (Number(item.split("-")[1]) % 4) + 0.3 * (uniform() - 0.5),
    hum: uniform() - 0.5,
  }));
  return { plays, test, items, features };
}
