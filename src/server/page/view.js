// Building the page's elements. Names go in as text nodes and attributes, never as markup.
const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);
export const getTitle = (song) => song.title ?? song.artist ?? song.item;
export const formatCount = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** Leaves equal text alone, since a screen reader announces every write to a status. */
export function setText(element, text = "") {
  if (element.textContent !== text) element.textContent = text;
}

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
