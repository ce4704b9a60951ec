// Applies the log's changes to songs to a model's catalogue.
import { EarmarkError } from "../../core/errors.js";
import { pluralize } from "../../core/text.js";
import type { SongRow } from "../../catalogue/columns.js";
import type { Recommender } from "../../index.js";
import type { SongChange } from "../state/store.js";

/**
 * The changes for a retrained model. A takedown that was undone is left out with its undoing, which would otherwise
 * bring back a song that the new model has itself taken down.
 */
export function cancelRestoredTakedowns(changes: readonly SongChange[]): SongChange[] {
  const cancelled = new Set<SongChange>();
  const takedowns = new Map<string, SongChange[]>();
  for (const change of changes) {
    const earlier = takedowns.get(change.item);
    if (change.action === "remove") takedowns.set(change.item, [...(earlier ?? []), change]);
    if (change.action !== "restore" || !earlier) continue;
    for (const each of [...earlier, change]) cancelled.add(each);
    takedowns.set(change.item, []);
  }
  return changes.filter((change) => !cancelled.has(change));
}

/** Puts as many of the rows as fit the model's columns. The others go to `refused`. */
function putSongs(model: Recommender, songs: SongRow[], refused: EarmarkError[]): Recommender {
  try {
    return songs.length === 0 ? model : model.changeCatalogue({ songs });
  } catch (error) {
    if (!(error instanceof EarmarkError)) throw error;
    if (songs.length === 1) {
      refused.push(error);
      return model;
    }
    const half = songs.length >> 1;
    return putSongs(putSongs(model, songs.slice(0, half), refused), songs.slice(half), refused);
  }
}

/**
 * A row was checked against the model of its day, and may not fit the columns of a later one. It is then passed over,
 * so that it cannot hold back the records after it.
 */
export function applySongChanges(
  model: Recommender,
  changes: readonly SongChange[],
  onNotice?: (message: string) => void,
): Recommender {
  const songs: SongRow[] = [];
  const isRemoved = new Map<string, boolean>();
  for (const { action, item, columns } of changes) {
    if (action === "put") songs.push({ ...columns, item });
    else isRemoved.set(item, action === "remove");
  }
  const refused: EarmarkError[] = [];
  const described = putSongs(model, songs, refused);
  // The error names a song, which the server's log never does.
  if (refused.length > 0) {
    onNotice?.(
      `Passed over ${pluralize(refused.length, "song change")} that did not fit the types of the model's columns.`,
    );
  }
  if (isRemoved.size === 0) return described;
  const items = [...isRemoved.keys()];
  return described.changeCatalogue({
    remove: items.filter((item) => isRemoved.get(item)),
    restore: items.filter((item) => !isRemoved.get(item)),
  });
}
