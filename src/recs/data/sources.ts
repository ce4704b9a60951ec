// Reads the tables that one call names, each with the options that are meant for it.
import { z } from "zod";
import type { Control } from "../../core/control.js";
import { splitOptions } from "../../core/options.js";
import { sourceOption } from "../../io/options.js";
import { itemsReadOptions, type ItemsSource, readItemsFor } from "../../io/readers/items.js";
import { playsReadOptions, type PlaysSource, readOrderedPlays, readPlays } from "../../io/readers/plays.js";
import type { Items, Plays } from "../../io/tables.js";

/** How to find the names in a table of items. */
export const itemColumnOptions = itemsReadOptions.pick({
  itemIdColumn: true,
  titleColumn: true,
  artistColumn: true,
  genreColumn: true,
});

export const itemOptions = z.object({
  items: sourceOption<ItemsSource>("a table of songs, with titles, artists and any other columns"),
  ...itemColumnOptions.shape,
});

type ReadSettings = z.output<typeof playsReadOptions> & z.output<typeof itemOptions>;

/** Where there is a table of items, the columns of titles and artists are looked for there. */
export function loadPlays(
  source: PlaysSource,
  settings: ReadSettings,
  control: Control,
  keepsRepeats = false,
): Promise<Plays> {
  const [own] = splitOptions(playsReadOptions, settings);
  const names = settings.items ? { titleColumn: undefined, artistColumn: undefined } : {};
  return (keepsRepeats ? readOrderedPlays : readPlays)(source, { ...own, ...names, ...control });
}

export async function loadItems(
  settings: ReadSettings,
  control: Control,
  known: readonly { name: string }[] = [],
): Promise<Items | undefined> {
  const { items, mergeNames, strict } = settings;
  const [columns] = splitOptions(itemColumnOptions, settings);
  return items ? readItemsFor(known, items, { ...columns, mergeNames, strict, ...control }) : undefined;
}
