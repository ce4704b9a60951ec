// Markup that keeps text as text: whatever is put into `html` is escaped, unless it is markup already.

export class Html {
  /** `text` is what stands for it in a file of plain text. */
  constructor(
    readonly markup: string,
    readonly text?: string,
  ) {}
}

export type Content = Html | string | number | false | null | undefined | readonly Content[];

/** What XML forbids, and the marks that would reverse the text after them. */
const UNSHOWABLE = /[^\P{Cc}\t\n]|[\p{Cs}\ufffe\uffff\u202a-\u202e\u2066-\u2069]/gu;

export const replaceUnshowable = (text: string): string => text.replace(UNSHOWABLE, "\ufffd");

/** At most `most` characters, the last of which is an ellipsis where some were cut. */
export function shorten(text: string, most: number): string {
  if (text.length <= most) return text;
  const letters = [...text.slice(0, 2 * most + 1)];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
}

/** No name from the data may swell the page. */
const LONGEST_TEXT = 2000;

function toMarkup(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (content === false || content === null || content === undefined) return "";
  if (typeof content === "object") return content.map(toMarkup).join("");
  const text = replaceUnshowable(shorten(String(content), LONGEST_TEXT));
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...contents: Content[]): Html {
  return new Html(parts.map((part, at) => part.replace(/\n\s*/g, "\n") + toMarkup(contents[at])).join(""));
}
