// Changes to a model's catalogue. They need no training, so they cost little however large the model is.
import { z } from "zod";
import type { SongRow } from "../catalogue/columns.js";
import type { Catalogue, CatalogueChanges } from "../catalogue/catalogue.js";
import type { Control } from "../core/control.js";
import { IdIndex } from "../core/id-index.js";
import { formatList, quote } from "../core/text.js";
import type { RecommenderState } from "./state.js";

export const idsOption = z
  .array(z.union([z.string(), z.number(), z.bigint()]))
  .readonly()
  .default([])
  .meta({ value: "ID", repeated: true });

export const catalogueChange = z.object({
  songs: z.custom<readonly SongRow[]>(Array.isArray, "must be an array of songs").optional(),
  remove: idsOption,
  restore: idsOption,
});

/** The state with a changed catalogue, whose songs kept their positions. */
export function withCatalogue(state: RecommenderState, catalogue: Catalogue): RecommenderState {
  return { ...state, items: catalogue.ids.pack(), catalogue: catalogue.data };
}

/** How many songs a change added, described anew, took down and put back. */
export type CatalogueSummary = { added: number; edited: number; removed: number; restored: number };

/** The id of each song that is given by its id or its whole name. Any other text is taken for an id. */
function identifySongs(catalogue: Catalogue, given: readonly string[], control: Control): string[] {
  const ids = catalogue
    .find(given.map((item) => ({ item })))
    .map((song, at) => (song < 0 ? given[at] : catalogue.idAt(song)));
  ids.forEach(
    (id, at) =>
      id === given[at] || control.onNotice?.(`Taking ${quote(given[at])} for the song ${quote(id)}.`),
  );
  return [...new Set(ids)];
}

/** Applies changes that may name songs by their names, says what had no effect, and counts the rest. */
export function applyCatalogueChanges(
  before: Catalogue,
  changes: CatalogueChanges,
  control: Control,
): { catalogue: Catalogue; summary: CatalogueSummary } {
  const described = before.change({ songs: changes.songs });
  const remove = identifySongs(described, changes.remove ?? [], control);
  const restore = identifySongs(described, changes.restore ?? [], control);
  const wereRemoved = before.data.removed ? IdIndex.unpack(before.data.removed) : new IdIndex();
  const isRemoved = (id: string): boolean => wereRemoved.indexOf(id) >= 0;
  const notify = (ids: string[], text: string): void => {
    if (ids.length > 0) control.onNotice?.(`${text}: ${formatList(ids.map(quote), "and", 5)}.`);
  };
  notify(
    remove.filter((id) => described.ids.indexOf(id) < 0),
    "Not in the catalogue, but kept out of it from now on",
  );
  notify(
    restore.filter((id) => !isRemoved(id)),
    "Not removed, so not restored",
  );
  const added = described.ids.size - before.ids.size;
  return {
    catalogue: described.change({ remove, restore }),
    summary: {
      added,
      edited: (changes.songs?.ids.size ?? 0) - added,
      removed: remove.filter((id) => !isRemoved(id)).length,
      restored: restore.filter(isRemoved).length,
    },
  };
}
