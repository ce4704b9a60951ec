import { InputError } from "../../core/errors.js";
import type { Table } from "./table.js";
import type { Part } from "../bytes/part.js";
import { SAMPLE_ROWS } from "../limits.js";
import type { TableSettings } from "../options.js";
import { readDelimitedBatches, type DelimitedLayout } from "./delimited.js";
import { parseRows } from "./fields.js";
import { selectSample } from "./layout.js";
import { differentColumnsError, readPartTexts, readHead, type TableInput } from "./input.js";

const DATA = /^[ \t]*@data[ \t\r]*(%.*\r?)?\n/im;
const ATTRIBUTE = /^[ \t]*@attribute[ \t]+(?:'((?:[^'\\]|\\.)*)'|"([^"]*)"|([^\s{]+))[ \t]*(.*)/gim;
/** The rows that the types and marks of the columns are judged from. */
const SAMPLE_BYTES = 2 ** 16;

export const looksLikeArff = (start: string): boolean => /^[ \t]*@(relation|attribute)\s/im.test(start);

type ArffHeader = Pick<Table, "names" | "sample" | "declaredText"> & { layout: DelimitedLayout };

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
  const body = text.slice(above.length).replace(/^[ \t]*%.*\r?\n/gm, "");
  if (/^\s*\{/.test(body))
    throw new InputError(`${part.name} is sparse ARFF, which is not read. Save it as plain ARFF or CSV.`);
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
    names: attributes.map(([, single, double, bare]) => single?.replace(/\\(.)/g, "$1") ?? double ?? bare),
    declaredText: attributes.flatMap(([, , , , type], at) =>
      /^(numeric|real|integer|date)/i.test(type) ? [] : [at],
    ),
    sample: selectSample(parseRows(Buffer.from(body), layout, SAMPLE_ROWS), layout),
  };
}

export async function openArff(input: TableInput): Promise<Table> {
  const { source, parts, settings } = input;
  const { layout, ...columns } = await readArffHeader(parts[0], settings);
  return {
    source,
    format: "ARFF",
    isNamed: true,
    ...columns,
    async *batches(_, log) {
      for (const [part, text] of readPartTexts(input, log)) {
        const own = part === parts[0] ? { layout, ...columns } : await readArffHeader(part, settings);
        if (own.names.join() !== columns.names.join()) throw differentColumnsError(part, parts[0]);
        yield* readDelimitedBatches(text, part.name, own.layout, log);
      }
    },
  };
}
