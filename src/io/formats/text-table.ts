// A table of delimited text, in one part or many.
import type { Range } from "../../compute/ranges.js";
import { quote } from "../../core/text.js";
import { defaultColumnName, type Table } from "./table.js";
import type { Part } from "../bytes/part.js";
import { normalizeName } from "../columns/names.js";
import { readDelimitedBatches, type DelimitedLayout } from "./delimited.js";
import { filledWidth, parseRows } from "./fields.js";
import { matchHeaderless } from "../sources/known-sources.js";
import { type DeclaredColumns, readAttributeNames } from "../sources/msd/columns.js";
import { couldBeHeader, type DetectedLayout, detectLayout, isHeader } from "./layout.js";
import { differentColumnsError, readPartTexts, type TableInput, peek } from "./input.js";

const formatNames = new Map([
  [",", "CSV"],
  ["\t", "TSV"],
  [";", "CSV with semicolons"],
  [" ", "space-separated text"],
]);

/** Strips the marks and quotes that a header picks up when it passes through other programs. */
const cleanName = (cell: string, at: number): string =>
  cell
    .replace(/^#\s*(?=\S)/, "")
    .replace(/^(["'])(.*)\1$/s, "$2")
    .trim() || defaultColumnName(at);

/** The layout of a later part, which may repeat the first part's header or go straight on with rows. */
function detectPartLayout(start: string, first: DetectedLayout): DelimitedLayout | undefined {
  const rows = parseRows(Buffer.from(`${start}\n`), first, 40);
  const key = (cells: string[]): string => cells.map(normalizeName).join();
  const header = rows.find(({ cells }) => first.header && key(cells) === key(first.header));
  if (header) return { ...first, linesAbove: header.line + Number(first.hasUnits ?? false) };
  const [top, ...below] = rows.map(({ cells }) => cells);
  return top?.length > 1 && isHeader(top, below) ? undefined : { ...first, linesAbove: 0, hasUnits: false };
}

async function resolveColumnNames(
  layout: DetectedLayout,
  { parts }: TableInput,
): Promise<(DeclaredColumns & { format?: string; isUnquoted?: boolean }) | undefined> {
  if (layout.header) return { names: layout.header.map(cleanName) };
  const filled = layout.sample.reduce((most, cells) => Math.max(most, filledWidth(cells)), 0);
  const declared = parts[0].path ? await readAttributeNames(parts[0].path, filled) : undefined;
  return declared ?? matchHeaderless(layout.sample, filled, layout.delimiter);
}

export async function openDelimited(head: Buffer, input: TableInput): Promise<Table | undefined> {
  const { source, parts, settings } = input;
  const layout = detectLayout(head, input);
  if (!layout) return undefined;
  const { delimiter, sample, width, title } = layout;
  const declared = await resolveColumnNames(layout, input);
  // A copy that another program saved has proper quotes, which show at its start or as doubled ones.
  if (
    declared?.isUnquoted &&
    delimiter === "\t" &&
    !/^"|\t"[^\t\n]+""[^\t\n]*"[\t\r\n]|\t"""/.test(head.toString())
  )
    layout.quotes = "";
  const isHeaderInDoubt = !declared && !settings.header && couldBeHeader(sample);
  const format =
    width === 1 ? "text in one column" : (formatNames.get(delimiter) ?? `text parted by ${quote(delimiter)}`);
  const createTable = (some: Part[]): Table => ({
    source,
    format:
      declared?.format ?? parts[0].renderedFrom ?? (layout.header ? format : `${format} with no header`),
    names: Array.from({ length: width }, (_, at) => declared?.names[at] ?? defaultColumnName(at)),
    isNamed: declared !== undefined,
    declaredText: declared?.declaredText,
    sample,
    bytes: some.reduce((total, { diskBytes }) => total + diskBytes, 0),
    delimiter,
    async *batches(_, log) {
      if (title !== undefined)
        log.notice(`Passed over the text above the table in ${parts[0].name}: ${quote(title)}.`);
      if (isHeaderInDoubt)
        log.notice(
          `Took the first line of ${source} for a row. If it names the columns, pass \`header: "yes"\`.`,
        );
      for (const [part, text] of readPartTexts({ ...input, parts: some }, log)) {
        const own = part === parts[0] ? layout : detectPartLayout(await peek(part, settings), layout);
        if (!own) throw differentColumnsError(part, parts[0]);
        yield* readDelimitedBatches(text, part.name, own, log);
      }
    },
  });
  const shards = {
    count: parts.length,
    slice: ({ start, end }: Range) => createTable(parts.slice(start, end)),
  };
  return { ...createTable(parts), ...(parts.every(({ path }) => path) && { shards }) };
}
