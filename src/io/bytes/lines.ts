import { InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/text.js";
import { MAX_LINE_BYTES } from "../limits.js";
import { LINE_FEED } from "./decode.js";
import { recycle } from "./recycle.js";

/** Whole lines, in `bytes[0 .. end)`. A reader that needs to see more lowers `used` to get the rest again. */
export interface LineBlock {
  bytes: Buffer;
  end: number;
  used: number;
  isLast: boolean;
}

export function lineTooLongError(name: string): InputError {
  return new InputError(
    `${name} has a line or record of over ${formatBytes(MAX_LINE_BYTES)}, which is the limit. ` +
      "Check that it is a table with a row on each line.",
  );
}

/** Regroups text into blocks that end in a line feed. Each block overwrites the one before, and `text` is used up. */
export async function* readLineBlocks(text: AsyncIterable<Buffer>, name: string): AsyncGenerator<LineBlock> {
  let bytes = Buffer.alloc(0);
  let length = 0;
  const append = (chunk: Buffer): void => {
    if (length + chunk.length > bytes.length) {
      bytes = Buffer.concat([bytes.subarray(0, length)], 2 * (length + chunk.length));
    }
    length += chunk.copy(bytes, length);
  };
  for await (const chunk of text) {
    const wholeBytes = chunk.lastIndexOf(LINE_FEED) + 1;
    const end = length + wholeBytes;
    append(chunk);
    recycle(chunk);
    if (wholeBytes > 0) {
      const block = { bytes, end, used: end, isLast: false };
      yield block;
      length = bytes.copy(bytes, 0, block.used, length);
    }
    if (length > MAX_LINE_BYTES) throw lineTooLongError(name);
  }
  if (length === 0) return;
  if (bytes[length - 1] !== LINE_FEED) append(Buffer.of(LINE_FEED));
  yield { bytes, end: length, used: length, isLast: true };
}

/** The lines of `text` without their endings, some at a time. */
export async function* splitTextLines(text: AsyncIterable<Buffer>, name: string): AsyncGenerator<string[]> {
  for await (const { bytes, end } of readLineBlocks(text, name)) {
    yield bytes.toString("utf8", 0, end).split(/\r?\n/).slice(0, -1);
  }
}
