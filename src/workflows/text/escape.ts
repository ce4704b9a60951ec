// Text from the user's data must stay text: never a terminal's command or a spreadsheet's formula.

const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

const escapeCharacter = (character: string): string =>
  `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** Spells out control characters, line breaks among them. */
export function escapeControls(text: string): string {
  return text.replace(UNPRINTABLE, escapeCharacter);
}

/** The same, keeping line breaks. The spelling is JSON's, so JSON keeps its meaning. */
export function escapeControlsInLines(text: string): string {
  return text.replace(UNPRINTABLE, (character) =>
    character === "\n" ? character : escapeCharacter(character),
  );
}

/** One CSV field. Text that a spreadsheet would run as a formula gets a leading apostrophe. */
export function escapeCsvField(value: string | number | boolean | null | undefined): string {
  if (typeof value !== "string") return String(value ?? "");
  const isFormula = /^[=+\-@\t\r]/.test(value) && !/^-\d+(\.\d+)?$/.test(value);
  const text = escapeControlsInLines(isFormula ? `'${value}` : value);
  return /[",;\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
