// The data that the notebooks use when they are given none. No song, listener or play here is real.
import { DataFrame } from "danfojs-node";
import { writeSample } from "earmark";
import { frameOf } from "./show";

type Sample = Awaited<ReturnType<typeof writeSample>>;

/** Writes a small Million Song Dataset folder. Each notebook names its own, so that they can run at once. */
export async function generatedSample(name: string): Promise<Sample["paths"]> {
  return (await writeSample(`.cache/${name}`, { scale: 0.005 })).paths;
}

const USERS = 300;
const STYLES = ["Amber", "Copper", "Indigo", "Jade", "Scarlet", "Silver"];
const BANDS = ["Foxes", "Harbours", "Lanterns", "Orchards", "Pilots"];
const NOUNS = ["Morning", "River", "Road", "Letter", "Winter", "Window", "Dance", "Garden"];
const SONGS_PER_STYLE = BANDS.length * NOUNS.length;

/** Park and Miller's generator, from a fixed seed: x ← 48271 x mod (2³¹ − 1). */
function seededRandom(): () => number {
  let state = 20_111_024;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}

interface Pick {
  user: string;
  artist: string;
  song: string;
  style: string;
  /** From 0 to 1. */
  liking: number;
}

/** Each listener has a favourite style, which about two thirds of their picks come from. */
function picks(random: () => number): Pick[] {
  return Array.from({ length: USERS }, (_, user) =>
    Array.from({ length: 15 + Math.floor(60 * random() ** 2) }, () => {
      const favourite = user % STYLES.length;
      const style = random() < 0.6 ? favourite : Math.floor(random() * STYLES.length);
      const rank = Math.floor(SONGS_PER_STYLE * random() ** 2);
      return {
        user: `user-${user + 1}`,
        artist: `The ${STYLES[style]} ${BANDS[rank % BANDS.length]}`,
        song: `${NOUNS[rank % NOUNS.length]} No. ${style * SONGS_PER_STYLE + rank + 1}`,
        style: STYLES[style],
        liking: (style === favourite ? 0.6 : 0.2) + 0.4 * (1 - rank / SONGS_PER_STYLE),
      };
    }),
  ).flat();
}

/** Ratings from 1 to 5. */
export function generatedRatings(): DataFrame {
  const random = seededRandom();
  const stars = (liking: number): number => Math.round(1 + 4 * liking + 2 * (random() - 0.5));
  return frameOf(
    picks(random).map(({ user, artist, song, liking }) => ({
      user,
      artist,
      song,
      rating: Math.min(5, Math.max(1, stars(liking))),
    })),
  );
}

/** Four weeks of a player's log, busiest in the evening. One row in six is not a play. */
export function generatedEvents(): DataFrame {
  const random = seededRandom();
  return frameOf(
    picks(random).map(({ user, artist, song }) => {
      const hour = (19 + 12 * (random() - random())) % 24;
      const ts = Date.UTC(2024, 0, 1 + Math.floor(28 * random())) + Math.floor(hour * 3_600_000);
      const isPlay = random() < 5 / 6;
      return { ts, userId: user, ...(isPlay ? { page: "NextSong", artist, song } : { page: "Home" }) };
    }),
  );
}

/** A playlist for each listener and style, and a catch-all called "Starred". */
export function generatedPlaylists(): DataFrame {
  const random = seededRandom();
  return frameOf(
    picks(random).map(({ user, artist, song, style }) => ({
      user,
      artist,
      title: song,
      playlist: random() < 0.15 ? "Starred" : `${style} mix`,
    })),
  );
}
