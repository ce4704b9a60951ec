// A table with a row for each user and a column for each item.
import type { Control } from "../../../core/control.js";
import { IdIndex } from "../../../core/id-index.js";
import { gather } from "../../../core/memory.js";
import type { Table } from "../../formats/table.js";
import { GrowableArray, requireRowMemory } from "../../columns/growable.js";
import { NumberReader } from "../../columns/numbers.js";
import type { Column } from "../../columns/profile.js";
import { dropBlank, dropTotals, unquoteIds } from "../../columns/texts.js";
import { scanTable } from "../open-table.js";
import type { Plays } from "../../tables.js";
import { fitsFloat } from "./builder.js";
import type { PlaysSettings } from "./options.js";

export async function readWide(
  table: Table,
  userColumn: Column,
  columns: Column[],
  settings: PlaysSettings,
  control: Control,
): Promise<Plays> {
  const [users, items] = [new IdIndex(), new IdIndex()];
  const [user, column, value] = [
    new GrowableArray(Int32Array),
    new GrowableArray(Int32Array),
    new GrowableArray(Float32Array),
  ];
  const itemByColumn = new Int32Array(columns.length).fill(-1);
  const numbers = new NumberReader(table, columns, settings.decimal);
  // A table with no blanks has filled them with zeros.
  const isZeroBlank = columns.every(({ values }) => values.length === table.sample.length);

  const origin = await scanTable(table, [userColumn, ...numbers.wanted], settings, control, (batch, log) => {
    unquoteIds(batch, userColumn);
    log.skip("no user", dropBlank(batch, userColumn));
    log.skip("row of totals", dropTotals(batch, userColumn));
    numbers.read(batch, log);
    batch.rows.forEach((row, at) => {
      let position = -1;
      for (let which = 0; which < columns.length; which++) {
        const number = numbers.values[which * batch.rows.length + at];
        if (number === 0 && isZeroBlank)
          log.notice(`${table.source} has no blanks, so its zeros are taken for blanks.`);
        else if (fitsFloat(number)) {
          if (position < 0) position = users.add(batch.text(row, userColumn.at));
          if (itemByColumn[which] < 0) itemByColumn[which] = items.add(columns[which].name);
          user.push(position);
          column.push(which);
          value.push(number);
        } else if (!Number.isNaN(number)) log.skip("infinite value");
      }
      if (position < 0) log.skip("no value");
    });
    requireRowMemory(table.source, user.length, 16);
  });
  return {
    ...origin,
    users,
    items,
    user: user.values,
    item: gather(itemByColumn, column.values),
    value: value.values,
  };
}
