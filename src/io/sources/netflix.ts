// The Netflix Prize. A line such as "17:" names a film, and the lines below it are user, rating and date.
import { MalformedRow } from "../formats/records.js";
import { type FileSource, mapLines } from "./source.js";

export const netflixRatings: FileSource = {
  format: "Netflix Prize ratings",
  holds: "plays",
  matches: (start) => /^\s*\d+:\s*\n\s*\d+(,\d)?(,\d{4}-\d\d-\d\d)?\s*(\n|$)/.test(start),
  read(file) {
    let item: string | undefined;
    return mapLines(file, (text) => {
      const line = text.trim();
      if (line.endsWith(":")) {
        item = line.slice(0, -1);
        return undefined;
      }
      // The probe set has only users, and the qualifying set users and dates.
      const [user, second, third, ...rest] = line.split(",") as (string | undefined)[];
      if (rest.length > 0) return new MalformedRow("too many fields", line);
      if (third !== undefined) return { user, item, rating: second, time: third };
      if (second === undefined) return { user, item };
      return second.includes("-") ? { user, item, time: second } : { user, item, rating: second };
    });
  },
};

const TITLE_LINE = /^(\d+),(?:\d{4}|NULL),(.*\D.*)$/;

/** movie_titles.csv is id, year and a title whose commas are not quoted. */
export const netflixTitles: FileSource = {
  format: "Netflix Prize titles",
  holds: "items",
  matches(start, { kind, parts }) {
    const lines = start.trim().split(/\r?\n/, 20);
    const isExpected = kind === "items" || parts[0].name.includes("movie_titles");
    const titles = lines.map((line, at) =>
      line.startsWith(`${at + 1},`) ? TITLE_LINE.exec(line)?.[2] : undefined,
    );
    return isExpected && titles.every((title) => title !== undefined && !/^"|,\S/.test(title));
  },
  read: (file) =>
    mapLines(file, (line) => {
      const [, item, title] = /^(\d+),\w*,(.*)$/.exec(line) ?? [];
      return item ? { item, title } : new MalformedRow("unreadable line", line);
    }),
};
