// Applies the log's changes to songs to a model's catalogue.
import type { Recommender } from "../../index.js";
import type { SongChange } from "../state/store.js";

export function cancelRestoredTakedowns(changes: readonly SongChange[]): readonly SongChange[] {
  return changes;
}

export async function applySongChanges(
  model: Recommender,
  _changes: readonly SongChange[],
  _onNotice: (message: string) => void,
): Promise<Recommender> {
  return model;
}
