import { fileURLToPath } from "node:url";
import { textAt } from "../../src/io/columns/texts.js";
import { readPlays } from "../../src/io/readers/plays.js";
import { scratchFile } from "../support/files.js";

/** A file with no extension, so that only its content can tell its format. */
export const fileOf = (content) => scratchFile("data", content);

export const textsOf = (column) => Array.from(column.codes, (_, row) => textAt(column, row));

/** [user, item, value] for each row. */
export const tripletsOf = ({ users, items, user, item, value }) =>
  Array.from(user, (_, row) => [users.idAt(user[row]), items.idAt(item[row]), value[row]]);

export const tripletsIn = async (content, options) => tripletsOf(await readPlays(fileOf(content), options));

/** `count` lines, each written from its number. */
export const linesOf = (count, write) => Array.from({ length: count }, (_, at) => `${write(at)}\n`).join("");

/** All that `read` says about `source`. */
export async function noticesOf(read, source, options) {
  const notices = [];
  await read(source, { ...options, onNotice: (message) => notices.push(message) });
  return notices.join("\n");
}

/** `count` good lines of user, song and plays. */
export const goodLines = (count) =>
  Array.from({ length: count }, (_, at) => `u${at % 7},s${at},${1 + (at % 3)}\n`).join("");

/** A file that test/fixtures/formats/write*.py generated with other programs' writers. */
export const fixture = (name) => fileURLToPath(new URL(`../fixtures/formats/${name}`, import.meta.url));
