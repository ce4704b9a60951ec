import type { z } from "zod";
import type { Control } from "../../core/control.js";
import { IdIndex } from "../../core/id-index.js";
import { requireRows } from "../columns/growable.js";
import { type Column, ColumnPicker, describeRoles, isDistinct } from "../columns/profile.js";
import { dropBlank, dropRepeated, TextBuilder, unquoteIds } from "../columns/texts.js";
import { openTable, scanTable } from "./open-table.js";
import type { Source } from "../options.js";
import { featuresReadOptions } from "./features.js";
import { announceFormat, isAlreadyRead, parseReadOptions } from "./common.js";
import type { Labels } from "../tables.js";

export const labelsReadOptions = featuresReadOptions.omit({ textColumns: true });
export type LabelsReadOptions = z.input<typeof labelsReadOptions> & Control;
export type LabelsSource = Source | Labels;

export function detectLabelRoles(
  picker: ColumnPicker,
  settings: z.output<typeof labelsReadOptions>,
): { id: Column; label: Column } {
  let id = picker.takeChosen(settings.idColumn, "idColumn");
  let label = picker.takeChosen(settings.labelColumn, "labelColumn") ?? picker.takeNamed("label");
  id ??= picker.takeNamed("id");
  if (picker.remaining.length > Number(!id) + Number(!label)) picker.takeRowNumbers();
  const holdsTrackIds = ({ values }: Column): boolean => /^'?TR\w{16}'?$/.test(values[0]);
  id ??= picker.take(picker.remaining.find(holdsTrackIds)) ?? picker.takeNamed(["track", "song"]);
  if (!id && (picker.remaining.length <= 2 || !picker.table.isNamed))
    id = picker.take(picker.remaining.slice(0, 2).find(isDistinct) ?? picker.remaining[0]);
  if (!id) throw picker.error("has no column of track ids", "Name it with `idColumn`.");
  // With no header, a third column is a second opinion, as in tagtraum's files.
  if (
    picker.remaining.length === 1 ||
    (!picker.table.isNamed &&
      picker.remaining.length === 2 &&
      picker.remaining.every(({ type }) => type === "text"))
  )
    label ??= picker.take(picker.remaining[0]);
  if (!label) throw picker.error("has no column that is plainly the genre", "Name it with `labelColumn`.");
  return { id, label };
}

/** Reads a genre for each track, from a table with a column of each. A track's first row is the one kept. */
export async function readLabels(source: LabelsSource, options: LabelsReadOptions = {}): Promise<Labels> {
  const [settings, control] = parseReadOptions(labelsReadOptions, options, "labels");
  if (isAlreadyRead<Labels>(source, "ids", "labels")) return source;
  const picker = new ColumnPicker(await openTable(source, settings, control, "labels"));
  const { id, label } = detectLabelRoles(picker, settings);
  announceFormat(picker.table, describeRoles({ id, label }), control);

  const ids = new IdIndex();
  const labels = new TextBuilder(settings.mergeNames);
  const others = picker.remaining.map((column) => ({
    column,
    builder: new TextBuilder(settings.mergeNames),
  }));
  const origin = await scanTable(picker.table, picker.all, settings, control, (batch, log) => {
    unquoteIds(batch, id);
    log.skip("no id", dropBlank(batch, id));
    log.skip("no label", dropBlank(batch, label));
    log.skip("repeated id", dropRepeated(batch, id, ids));
    labels.append(batch, label);
    for (const { column, builder } of others) builder.append(batch, column);
  });
  requireRows(ids.size, origin);
  const text = new Map(others.map(({ column, builder }) => [column.name, builder.column]));
  return { ...origin, ids, labels: labels.column, text };
}
