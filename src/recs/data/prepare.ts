// Everything that happens to the data before a model is fitted.
import { z } from "zod";
import { EMPTY_CATALOGUE } from "../../catalogue/columns.js";
import type { Control } from "../../core/control.js";
import type { IdIndex } from "../../core/id-index.js";
import { seedOption } from "../../core/options.js";
import { sourceOption } from "../../io/options.js";
import { playsReadOptions, type PlaysSource, requireSeveralUsers } from "../../io/readers/plays.js";
import type { Items } from "../../io/tables.js";
import { Catalogue } from "../../catalogue/catalogue.js";
import { joinSongs } from "../../catalogue/changes.js";
import { type PlaysDataset, buildPlaysDataset, locatePlays } from "./dataset.js";
import { type Split, splitDataset, splitWithTestTable } from "./hold-out.js";
import { cleaningOptions, holdOutOptions, playOptions, valueOptions } from "./options.js";
import { weighPlays } from "./play-weights.js";
import { buildSequences, isOrdered } from "./sequences.js";
import { itemOptions, loadItems, loadPlays } from "./sources.js";

export const testOption = sourceOption<PlaysSource>("evaluate on this table instead of a hold-out");

export const dataOptions = z.object({
  ...playsReadOptions.shape,
  ...itemOptions.shape,
  ...valueOptions.shape,
  ...playOptions.shape,
  ...cleaningOptions.shape,
  ...holdOutOptions.shape,
  test: testOption,
  seed: seedOption,
});

export interface PreparedPlays {
  dataset: PlaysDataset;
  catalogue: Catalogue;
  /** Every song in the plays, those that cleaning removed included. */
  played: IdIndex;
  /** The table of songs, which may hold some that nobody has played. */
  items?: Items;
  /** Absent when nothing is held out. */
  split?: Split;
}

/** Nothing in the result refers to the table's rows, so their memory is free again before fitting starts. */
export async function preparePlays(
  source: PlaysSource,
  settings: z.output<typeof dataOptions> & { features?: unknown },
  control: Control,
  needsOrder = false,
): Promise<PreparedPlays> {
  const table = await loadPlays(source, settings, control, needsOrder);
  if (!needsOrder) requireSeveralUsers(table);
  const test = settings.test && (await loadPlays(settings.test, settings, control));
  const items = await loadItems(settings, control);
  const dataset = await buildPlaysDataset(table, settings, control);
  const plays = weighPlays(table, dataset.values.weights);
  if (needsOrder) {
    if (!plays.position && !plays.time)
      control.onNotice?.(
        `${plays.source} has no positions or times, so its rows are taken to be in order of play.`,
      );
    const rule = { sessionGap: settings.sessionGap, isWeighted: plays !== table };
    dataset.feedback.sequences = await buildSequences(plays, locatePlays(dataset, plays), rule, control);
  } else if (!dataset.feedback.explicit && isOrdered(plays)) {
    control.onNotice?.(
      'These plays have an order, which only `model: "next"` uses. Try it to predict the next song.',
    );
  }

  let known = EMPTY_CATALOGUE;
  if (plays.catalogue) known = joinSongs(known, dataset.items, plays.catalogue);
  if (items) known = joinSongs(known, dataset.items, items, control);
  const catalogue = new Catalogue(dataset.items, known);
  const { beforeFilter } = dataset.summary;
  beforeFilter.topItems = beforeFilter.topItems.map((song) => ({
    ...song,
    ...catalogue.describe(song.item),
  }));

  const prepared = { dataset, catalogue, played: plays.items, items };
  if (test) {
    const isListed = items !== undefined && test.items.positionsIn(items.ids).some((row) => row >= 0);
    const mayBeUnplayed = settings.features !== undefined || isListed;
    return { ...prepared, split: await splitWithTestTable(dataset, test, control, mayBeUnplayed) };
  }
  if (settings.holdout === 0) return prepared;
  return { ...prepared, split: await splitDataset(dataset, plays, settings, control) };
}
