// Building the page's elements. Names go in as text nodes and attributes, never as markup.
const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);
export const getTitle = (song) => song.title ?? song.artist ?? song.item;

export function createElement(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children.filter(Boolean));
  return element;
}

export function createIcon(name) {
  const [svg, use] = ["svg", "use"].map((tag) => document.createElementNS(SVG, tag));
  use.setAttribute("href", `#${name}`);
  svg.setAttribute("aria-hidden", "true");
  svg.append(use);
  return svg;
}

export function createButton(className, label, onClick, ...children) {
  const button = createElement("button", className, ...children);
  button.type = "button";
  button.title = label;
  button.setAttribute("aria-label", label);
  button.addEventListener("click", onClick);
  return button;
}

export function createNames(song) {
  const artist = song.title && song.artist && createElement("span", "artist", song.artist);
  return [createElement("span", "title", getTitle(song)), artist].filter(Boolean);
}

/** A tile in the artist's own colour. For a song that has audio, it is the play button. */
export function createCover(song, onPlay) {
  const cover = song.playable
    ? createButton("cover", `Play ${getTitle(song)}`, onPlay, createIcon("play"))
    : createElement("span", "cover", /[\p{L}\p{N}]/u.exec(getTitle(song))?.[0].toUpperCase());
  if (!song.playable) cover.setAttribute("aria-hidden", "true");
  const hue = [...(song.artist ?? song.item)].reduce(
    (sum, letter) => (31 * sum + letter.codePointAt(0)) % 360,
    0,
  );
  cover.style.setProperty("--hue", hue);
  return cover;
}

/** A heading, and a bar for each pair of a name and a share between 0 and 1. */
export function createBars(heading, shares) {
  const bars = shares.map(([name, share]) => {
    const track = createElement("span", "track");
    track.style.setProperty("--share", `${100 * share}%`);
    const percentage = createElement("span", "", `${Math.round(100 * share)}%`);
    return createElement("div", "bar", createElement("span", "", name), track, percentage);
  });
  return createElement("div", "", createElement("h3", "", heading), ...bars);
}

/** Replaces a list's rows. Keyboard focus stays in the same place, or else moves to `fallback`. */
export function replaceRows(list, rows, fallback) {
  const focused = document.activeElement;
  const rowAt = [...list.children].findIndex((row) => row.contains(focused));
  const listButtons = (row) => [...(row?.querySelectorAll("button") ?? [])].reverse();
  const buttonAt = listButtons(list.children[rowAt]).indexOf(focused);
  list.replaceChildren(...rows);
  if (rowAt >= 0) (listButtons(rows[rowAt] ?? rows.at(-1))[buttonAt] ?? fallback).focus();
}

export function showError(error) {
  byId("error").textContent = error?.message ?? "";
  byId("error").hidden = !error;
}
