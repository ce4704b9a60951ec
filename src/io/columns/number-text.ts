// Numbers as people write them: with either decimal mark, and with their thousands set apart.

export type DecimalMark = "point" | "comma";

const MAX_LENGTH = 400;
const PLAIN = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const GROUPED = {
  point: /^[-+]?[1-9]\d{0,2}((,\d{3})+|(,\d\d)+,\d{3})(\.\d*)?$/,
  comma: /^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$/,
};
const SPACED = /^[-+]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?$/;

/** An array of one number, as JSON, NumPy and PyTorch print it: `[120.5]`, `array([120.5])` or `tensor(120.5)`. */
const WRAPPED =
  /^(?:(?:array|tensor|np\.\w+)\(|(?=\[))[[\s]*([^\s,[\]()]+)[\]\s]*(?:(?:,\s*dtype=[\w.]+)?\)|(?<=\]))$/;

/** The value of `text`, or undefined if it is not a number when written with `mark`. */
export function parseNumber(text: string, mark: DecimalMark): number | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  const wrapped = WRAPPED.exec(text)?.[1];
  if (wrapped) return parseNumber(wrapped, "point");
  // Accountants write a negative number as (5) or 5-.
  let plain = text
    .normalize("NFKC")
    .trim()
    .replace("−", "-")
    .replace(/^\((\d*[.,]\d+|\d+)\)$|^([\d.,]+)-$/, "-$1$2");
  if (/^[-+]?(inf|infinity|∞)$/i.test(plain)) return plain.startsWith("-") ? -Infinity : Infinity;
  if (/^(true|false)$/i.test(plain)) return Number(plain.length === 4);
  if (SPACED.test(plain)) plain = plain.replace(/[\s'’]/g, "");
  else if (GROUPED[mark].test(plain)) plain = plain.replaceAll(mark === "point" ? "," : ".", "");
  if (mark === "comma") plain = plain.includes(".") ? "" : plain.replace(",", ".");
  return PLAIN.test(plain) ? Number(plain) : undefined;
}

export const isNumber = (text: string): boolean =>
  PLAIN.test(text) || (parseNumber(text, "point") ?? parseNumber(text, "comma")) !== undefined;

/** The decimal mark that `text` proves, "either" for one like 1,234, and undefined where it has none. */
export function detectDecimalMark(text: string): DecimalMark | "either" | undefined {
  if (!/[.,]/.test(text) || WRAPPED.test(text)) return undefined;
  const [withPoint, withComma] = [parseNumber(text, "point"), parseNumber(text, "comma")];
  if (withPoint === undefined) return withComma === undefined ? undefined : "comma";
  return withComma === undefined ? "point" : "either";
}
