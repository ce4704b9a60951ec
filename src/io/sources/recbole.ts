// RecBole's atomic files (.inter, .item), whose header gives each column a type: `item_id:token`.
import { columnNames, normalizeName, RECBOLE_TYPE as TYPE } from "../columns/names.js";
import type { TableSource } from "./source.js";

const [SPACE, BAR] = Buffer.from(" |");

export const recbole: TableSource = {
  adapt(table) {
    // Columns that were added later, such as an index, have no type.
    if (!table.isNamed || !table.names.some((name) => TYPE.test(name))) return undefined;
    const select = (test: (name: string) => boolean): number[] =>
      [...table.names.keys()].filter((at) => test(table.names[at]));
    // A sequence is separated by spaces. In a title they stay; between genres they become the usual bars.
    const genres = select(
      (name) =>
        name.endsWith(":token_seq") && /^(class|genres?|categor(y|ies))$/.test(name.replace(TYPE, "")),
    );
    const names = table.names.map((name, at) => (genres[0] === at ? "genres" : name.replace(TYPE, "")));
    const isTime = (name: string): boolean =>
      columnNames.time.includes(normalizeName(name.replace(TYPE, "")));
    return {
      ...table,
      format: "RecBole",
      names,
      declaredText: select((name) => name.includes(":token") && !isTime(name)),
      shards: undefined,
      async *batches(wanted, log) {
        for await (const batch of table.batches(wanted, log)) {
          for (const column of genres) {
            for (const row of batch.rows) {
              for (let at = batch.start(row, column); at < batch.end(row, column); at++) {
                if (batch.bytes[at] === SPACE) batch.bytes[at] = BAR;
              }
            }
          }
          yield batch;
        }
      },
    };
  },
};
