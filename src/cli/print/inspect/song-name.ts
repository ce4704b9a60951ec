import { labelOf, type Song } from "../../../recs/catalogue/catalogue.js";

/** Two of these fit side by side in a terminal. */
const WIDEST = 50;

export function formatShortSongName(song: Song): string {
  const letters = [...(labelOf(song) || song.item)];
  return letters.length > WIDEST ? `${letters.slice(0, WIDEST - 1).join("")}…` : letters.join("");
}
