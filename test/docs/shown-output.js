// Compares the output that a page shows with what its example printed.

const DECIMAL = /(?<![\w.])\d[\d,]*\.\d+(?:e[+-]\d+)?/g;
const TIME_OR_SIZE = /(?<![\w.])\d[\d,.]* (?:ms|s|min|h|[kMGT]?B)\b/g;

const normalise = (line) =>
  line.replace(TIME_OR_SIZE, "<amount>").replace(/─+/g, "─").replace(/\s+/g, " ").trim();

const escapeForPattern = (text) => text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");

/** Decimals differ a little between instruction sets, so they need only be close. */
function numbersAgree(shown, printed) {
  const [a, b] = [shown, printed].map((text) => Number(text.replaceAll(",", "")));
  return Math.abs(a - b) <= Math.max(0.02, 0.05 * a);
}

/** Any text. Where a space sets it apart from a number, it may not hold the rest of that word. */
const toWildcard = (ellipsis) =>
  (ellipsis.startsWith(" ") ? String.raw`(?!(?<=\d)\w)` : "") +
  ".*?" +
  (ellipsis.endsWith(" ") ? String.raw`(?!(?<=\w)\d)` : "");

function linesAgree(shown, printed) {
  const pattern = shown
    .split(/( ?… ?)/)
    .map((part) =>
      part.includes("…")
        ? toWildcard(part)
        : part.split(DECIMAL).map(escapeForPattern).join(`(${DECIMAL.source})`),
    )
    .join("");
  const match = new RegExp(`^${pattern}$`).exec(printed);
  return !!match && (shown.match(DECIMAL) ?? []).every((number, at) => numbersAgree(number, match[at + 1]));
}

/**
 * The first shown line that was not printed, in order; undefined if all were.
 * An ellipsis stands for any text. Spacing, times and sizes are ignored.
 */
export function findMissingLine(shown, printed) {
  const lines = printed.split("\n").map(normalise);
  let next = 0;
  for (const line of shown.split("\n").filter((each) => !/^\s*…?\s*$/.test(each))) {
    const wanted = normalise(line);
    next = lines.findIndex((each, at) => at >= next && linesAgree(wanted, each)) + 1;
    if (next === 0) return line;
  }
  return undefined;
}
