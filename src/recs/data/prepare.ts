// Everything that happens to the data before a model is fitted.
import { z } from "zod";
import type { Control } from "../../core/control.js";
import type { IdIndex } from "../../core/id-index.js";
import { seedOption } from "../../core/options.js";
import { sourceOption } from "../../io/options.js";
import { playsReadOptions, type PlaysSource } from "../../io/read-plays.js";
import type { Items } from "../../io/tables.js";
import { Catalogue } from "../catalogue/catalogue.js";
import { joinNames, type NameColumns } from "../catalogue/columns.js";
import { type Dataset, datasetOf } from "./dataset.js";
import { type Trial, trialOnSplit, trialOnTable } from "./hold-out.js";
import { cleaningOptions, holdOutOptions, valueOptions } from "./options.js";
import { itemOptions, itemsFrom, playsFrom } from "./sources.js";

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

export interface Prepared {
  dataset: Dataset;
  names: NameColumns;
  catalogue: Catalogue;
  /** Every song in the plays, those that cleaning removed included. */
  played: IdIndex;
  /** The table of names, kept only while songs may be added. */
  items?: Items;
  /** Absent when nothing is held out. */
  trial?: Trial;
}

/** Nothing in the result refers to the table's rows, so their memory is free again before fitting starts. */
export async function prepare(
  source: PlaysSource,
  settings: z.output<typeof dataOptions> & { features?: unknown },
  control: Control,
): Promise<Prepared> {
  const plays = await playsFrom(source, settings, control);
  const test = settings.test && (await playsFrom(settings.test, settings, control));
  const items = await itemsFrom(settings, control);
  const dataset = await datasetOf(plays, settings, control);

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
  if (test) return { ...prepared, trial: await trialOnTable(dataset, test, control, hasFeatures) };
  if (settings.holdout === 0) return prepared;
  return { ...prepared, trial: await trialOnSplit(dataset, plays, settings, control) };
}
