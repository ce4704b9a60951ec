import { InputError } from "../../core/errors.js";
import type { Table } from "./table.js";
import { readLineBlocks } from "../bytes/lines.js";
import type { Part } from "../bytes/part.js";
import { SAMPLE_ROWS } from "../limits.js";
import type { TableSettings } from "../options.js";
import { readDelimitedBatches, type DelimitedLayout } from "./delimited.js";
import { parseRows } from "./fields.js";
import { selectSample } from "./layout.js";
import { differentColumnsError, readPartTexts, readHead, type TableInput } from "./input.js";

const DATA = /^[ \t]*@data[ \t\r]*(%.*\r?)?\n/im;
const ATTRIBUTE = /^[ \t]*@attribute[ \t]+(?:'((?:[^'\\]|\\.)*)'|"([^"]*)"|([^\s{]+))[ \t]*(.*)/gim;
/** The rows that the types and marks of the columns are detected from. */
const SAMPLE_BYTES = 2 ** 16;

export const looksLikeArff = (start: string): boolean => /^[ \t]*@(relation|attribute)\s/im.test(start);

type ArffHeader = Pick<Table, "names" | "sample" | "declaredText"> & {
  layout: DelimitedLayout;
  /** What each attribute is where a sparse row omits it. */
  defaults: string[];
};

const QUOTED_OR_COMMENT = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|%.*/g;
const WEIGHT = /(?:,\s*|\s+)\{\s*[\d.]+(?:e[-+]?\d+)?\s*\}$/i;
/** What starts a comment, an escape, a weight, a sparse row or the rarer kind of quote. */
const SPECIAL = /[%\\{"]/;
/** Stands for a quoted value while its row is taken apart. */
const PLACEHOLDER = "\uffff";

/** Weka's escapes become plain characters, inside single quotes that are doubled as in CSV. */
function requote(quoted: string): string {
  const text = quoted
    .slice(1, -1)
    .replace(/\\(.)/g, (_, letter: string) => (/[nrt]/.test(letter) ? " " : letter));
  return `'${text.replaceAll("'", "''")}'`;
}

/** `{1 0.5, 3 rock}` as a full row; undefined if it is malformed. */
function expandSparseRow(row: string, defaults: string[]): string | undefined {
  const cells = [...defaults];
  let last = -1;
  for (const entry of row.slice(1, -1).split(",")) {
    if (entry.trim() === "") continue;
    const [, index, value] = /^\s*(\d+)\s+(\S.*)$/.exec(entry) ?? [];
    if (!(Number(index) > last && Number(index) < cells.length)) return undefined;
    cells[(last = Number(index))] = value;
  }
  return cells.join();
}

/** Rewrites a line as a plain delimited row, with no comment, weight, escape or omitted value. */
function simplifyRow(line: string, defaults: string[], onWeight?: () => void): string {
  if (!SPECIAL.test(line) || /^\s*@/.test(line)) return line;
  const quoted: string[] = [];
  const hide = (token: string): string => {
    if (token.startsWith("%")) return "";
    quoted.push(requote(token));
    return PLACEHOLDER;
  };
  const weighted = line.replace(QUOTED_OR_COMMENT, hide).trim();
  const row = weighted.replace(WEIGHT, "");
  if (row !== weighted) onWeight?.();
  const isSparse = row.startsWith("{") && row.endsWith("}");
  const full = isSparse ? (expandSparseRow(row, defaults) ?? row.replaceAll(",", " ")) : row;
  return full.replaceAll(PLACEHOLDER, () => quoted.shift() ?? "");
}

const simplifyRows = (text: string, defaults: string[], onWeight?: () => void): string =>
  text.replace(/^.+/gm, (line) => simplifyRow(line, defaults, onWeight));

/** Blocks of plain rows, which are nearly all, pass through untouched. */
async function* simplifyText(
  text: AsyncIterable<Buffer>,
  name: string,
  defaults: string[],
  onWeight: () => void,
): AsyncGenerator<Buffer> {
  for await (const { bytes, end } of readLineBlocks(text, name)) {
    const block = bytes.subarray(0, end);
    const isPlain = !["%", "\\", "{", '"'].some((special) => block.includes(special));
    yield isPlain ? block : Buffer.from(simplifyRows(block.toString(), defaults, onWeight));
  }
}

/** An omitted number is 0, and an omitted nominal value is the first one declared. */
function findSparseDefault(type: string): string {
  if (/^(numeric|real|integer)/i.test(type)) return "0";
  const [, first = "?"] = /^\{\s*('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^,}]+)/.exec(type) ?? [];
  return /^['"]/.test(first) ? requote(first) : first.trim();
}

async function readArffHeader(part: Part, settings: TableSettings): Promise<ArffHeader> {
  const lacksRows = (head: Buffer): boolean => {
    const at = head.toString("latin1").search(DATA);
    return at < 0 || head.length < at + SAMPLE_BYTES;
  };
  const text = (await readHead(part, settings, lacksRows)).toString();
  const data = DATA.exec(text);
  const above = text.slice(0, data ? data.index + data[0].length : 0);
  const attributes = [...above.matchAll(ATTRIBUTE)];
  if (attributes.length === 0) {
    throw new InputError(
      `${part.name} has no @attribute lines followed by @data. Check that it is a whole ARFF file.`,
    );
  }
  if (attributes.some(([, , , , type]) => /^relational/i.test(type))) {
    throw new InputError(
      `${part.name} has a relational attribute, which is not read. Save it with a row for each track.`,
    );
  }
  const defaults = attributes.map(([, , , , type]) => findSparseDefault(type));
  const body = simplifyRows(text.slice(above.length), defaults);
  const width = attributes.length;
  const delimiter = width > 1 && !body.includes(",") ? " " : ",";
  const layout = {
    delimiter,
    quotes: `'"`,
    width,
    leastWidth: width,
    linesAbove: above.split("\n").length - 1,
    comment: "%",
  };
  return {
    layout,
    defaults,
    names: attributes.map(([, single, double, bare]) => single?.replace(/\\(.)/g, "$1") ?? double ?? bare),
    declaredText: attributes.flatMap(([, , , , type], at) =>
      /^(numeric|real|integer|date)/i.test(type) ? [] : [at],
    ),
    sample: selectSample(parseRows(Buffer.from(body), layout, SAMPLE_ROWS), layout),
  };
}

export async function openArff(input: TableInput): Promise<Table> {
  const { source, parts, settings } = input;
  const first = await readArffHeader(parts[0], settings);
  const { names, sample, declaredText } = first;
  return {
    source,
    format: "ARFF",
    isNamed: true,
    names,
    sample,
    declaredText,
    async *batches(_, log) {
      for (const [part, text] of readPartTexts(input, log)) {
        const own = part === parts[0] ? first : await readArffHeader(part, settings);
        if (own.names.join() !== names.join()) throw differentColumnsError(part, parts[0]);
        const onWeight = (): void =>
          log.notice(`The row weights in ${source} are not used: every row counts once.`);
        yield* readDelimitedBatches(
          simplifyText(text, part.name, own.defaults, onWeight),
          part.name,
          own.layout,
          log,
        );
      }
    },
  };
}
