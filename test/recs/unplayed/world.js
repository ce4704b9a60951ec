// A generated catalogue in which taste follows sound: each user plays one of four styles.
import { Random } from "../../../src/compute/random.js";

export const STYLES = ["folk", "jazz", "rap", "rock"];
export const styleOf = (id) => STYLES[Number(id.slice(1)) % STYLES.length];

/** `tempo` gives the style away. The other features are noise, and `hiss` is on a much larger scale. */
export function soundOf(id, random) {
  const tempo = STYLES.indexOf(styleOf(id)) + 0.1 * random.normal();
  return { id, hiss: 1000 * random.normal(), hum: random.normal(), tempo, click: random.normal() };
}

/** Songs s0… are played and songs n0… are not; `test` holds plays of those. */
export function world({ users = 120, played = 200, unplayed = 60, chance = () => 0.3 } = {}) {
  const random = new Random(7);
  const idsOf = (letter, length) => Array.from({ length }, (_, at) => `${letter}${at}`);
  const playsOf = (songs) =>
    idsOf("u", users).flatMap((user) =>
      songs
        .filter((item, at) => styleOf(item) === styleOf(user) && random.uniform() < chance(at))
        .map((item) => ({ user, item })),
    );
  const [old, fresh] = [idsOf("s", played), idsOf("n", unplayed)];
  const songs = [...old, ...fresh];
  return {
    plays: playsOf(old),
    test: playsOf(fresh),
    features: songs.map((id) => soundOf(id, random)),
    items: songs.map((item, at) => ({ item, title: `Song ${item}`, artist: `Artist ${at % 24}` })),
  };
}
