import type { z } from "zod";
import type { Control } from "../core/control.js";
import { IdIndex } from "../core/id-index.js";
import { requireRows } from "./columns/growing.js";
import { type Column, ColumnPicker, describeRoles, isDistinct } from "./columns/profile.js";
import { dropBlank, dropRepeated, TextBuilder, unquoteIds } from "./columns/texts.js";
import { openTable, scanTable } from "./open-table.js";
import type { Source } from "./options.js";
import { featuresReadOptions } from "./read-features.js";
import { announce, isRead, readerSettings } from "./reading.js";
import type { Labels } from "./tables.js";

export const labelsReadOptions = featuresReadOptions.omit({ textColumns: true });
export type LabelsReadOptions = z.input<typeof labelsReadOptions> & Control;
export type LabelsSource = Source | Labels;

export function labelRoles(
  picker: ColumnPicker,
  settings: z.output<typeof labelsReadOptions>,
): { id: Column; label: Column } {
  let id = picker.chosen(settings.idColumn, "idColumn");
  let label = picker.chosen(settings.labelColumn, "labelColumn") ?? picker.named("label");
  id ??= picker.named("id");
  if (picker.rest.length > Number(!id) + Number(!label)) picker.takeRowNumbers();
  const holdsTrackIds = ({ values }: Column): boolean => /^'?TR\w{16}'?$/.test(values[0]);
  id ??= picker.take(picker.rest.find(holdsTrackIds)) ?? picker.named(["track", "song"]);
  if (!id && (picker.rest.length <= 2 || !picker.table.isNamed))
    id = picker.take(picker.rest.slice(0, 2).find(isDistinct) ?? picker.rest[0]);
  if (!id) throw picker.fault("has no column of track ids", "Name it with --id-column.");
  // With no header, a third column is a second opinion, as in tagtraum's files.
  if (
    picker.rest.length === 1 ||
    (!picker.table.isNamed && picker.rest.length === 2 && picker.rest.every(({ type }) => type === "text"))
  )
    label ??= picker.take(picker.rest[0]);
  if (!label) throw picker.fault("has no column that is plainly the genre", "Name it with --label-column.");
  return { id, label };
}

/** Reads a genre for each track, from a table with a column of each. A track's first row is the one kept. */
export async function readLabels(source: LabelsSource, options: LabelsReadOptions = {}): Promise<Labels> {
  const [settings, control] = readerSettings(labelsReadOptions, options, "labels");
  if (isRead<Labels>(source, "ids", "labels")) return source;
  const picker = new ColumnPicker(await openTable(source, settings, control, "labels"));
  const { id, label } = labelRoles(picker, settings);
  announce(picker.table, describeRoles({ id, label }), control);

  const ids = new IdIndex();
  const labels = new TextBuilder(settings.mergeNames);
  const others = picker.rest.map((column) => ({ column, builder: new TextBuilder(settings.mergeNames) }));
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
