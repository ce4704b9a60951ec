// Everything that happens to the data before a model is fitted.
import { z } from "zod";
import type { Control } from "../../core/control.js";
import type { IdIndex } from "../../core/id-index.js";
import { seedOption } from "../../core/options.js";
import { sourceOption } from "../../io/options.js";
import { playsReadOptions, type PlaysSource } from "../../io/readers/plays.js";
import type { Items } from "../../io/tables.js";
import { Catalogue } from "../catalogue/catalogue.js";
import { joinNames, type NameColumns } from "../catalogue/columns.js";
import { type PlaysDataset, buildPlaysDataset } from "./dataset.js";
import { type Split, splitDataset, splitWithTestTable } from "./hold-out.js";
import { cleaningOptions, holdOutOptions, valueOptions } from "./options.js";
import { itemOptions, loadItems, loadPlays } from "./sources.js";

export const testOption = sourceOption<PlaysSource>("evaluate on this table instead of a hold-out");

export const dataOptions = z.object({
  ...playsReadOptions.shape,
  ...itemOptions.shape,
  ...valueOptions.shape,
  ...cleaningOptions.shape,
  ...holdOutOptions.shape,
  test: testOption,
  seed: seedOption,
});

export interface PreparedPlays {
  dataset: PlaysDataset;
  names: NameColumns;
  catalogue: Catalogue;
  /** Every song in the plays, those that cleaning removed included. */
  played: IdIndex;
  /** The table of names, kept only while songs may be added. */
  items?: Items;
  /** Absent when nothing is held out. */
  split?: Split;
}

/** Nothing in the result refers to the table's rows, so their memory is free again before fitting starts. */
export async function preparePlays(
  source: PlaysSource,
  settings: z.output<typeof dataOptions> & { features?: unknown },
  control: Control,
): Promise<PreparedPlays> {
  const plays = await loadPlays(source, settings, control);
  const test = settings.test && (await loadPlays(settings.test, settings, control));
  const items = await loadItems(settings, control);
  const dataset = await buildPlaysDataset(plays, settings, control);

  let names: NameColumns = plays.catalogue ? joinNames({}, dataset.items, plays.catalogue, {}) : {};
  if (items) names = joinNames(names, dataset.items, items, control);
  const catalogue = new Catalogue(dataset.items, names);
  const { beforeFilter } = dataset.summary;
  beforeFilter.topItems = beforeFilter.topItems.map((song) => ({
    ...song,
    ...catalogue.describe(song.item),
  }));

  const hasFeatures = settings.features !== undefined;
  const prepared = { dataset, names, catalogue, played: plays.items, ...(hasFeatures && { items }) };
  if (test) return { ...prepared, split: await splitWithTestTable(dataset, test, control, hasFeatures) };
  if (settings.holdout === 0) return prepared;
  return { ...prepared, split: await splitDataset(dataset, plays, settings, control) };
}
