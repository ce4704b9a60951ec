// From a saved content model and a catalogue to terms that can score.
import type { Catalogue } from "../../catalogue/catalogue.js";
import { gather } from "../../core/memory.js";
import { lazily } from "../models/lazily.js";
import { groupSongs, type Groups } from "./groups.js";
import { type CatalogueSignal, type ContentModel, type Grouping, SIGNALS, type Terms } from "./model.js";
import { type Content, type ContentTerms, indexTerms } from "./scores.js";
import { centreLogs, indexGroups, type SignalIndex } from "./signals.js";

/** Gives undefined for a signal whose column the catalogue lacks. */
export type GroupSource = (signal: CatalogueSignal) => Groups | undefined;

export const listSignals = ({ terms }: Terms): CatalogueSignal[] => terms.map(({ signal }) => signal);

/** Calls `compute` once for all the signals that share a grouping. */
function onceByGrouping<Result>(
  compute: (signal: CatalogueSignal) => Result,
): (signal: CatalogueSignal) => Result {
  const known = new Map<Grouping, Result>();
  return (signal) => {
    const { grouping } = SIGNALS[signal];
    if (!known.has(grouping)) known.set(grouping, compute(signal));
    return known.get(grouping) as Result;
  };
}

export function createGroupSource(
  catalogue: Catalogue,
  model: Parameters<typeof groupSongs>[2],
): GroupSource {
  return onceByGrouping((signal) => groupSongs(catalogue, SIGNALS[signal].grouping, model));
}

/** The groups of some of the songs, in the order given. */
export function selectGroups(getGroups: GroupSource, songs: Int32Array): GroupSource {
  return onceByGrouping((signal) => {
    const groups = getGroups(signal);
    return groups && { ...groups, groupOf: gather(groups.groupOf, songs) };
  });
}

/** Gives a function that indexes signals, less those with no groups. `listeners` counts for each played song. */
export function createSignalIndexer(
  getGroups: GroupSource,
  related: ContentModel["related"],
  listeners: Float32Array,
): (signals: readonly CatalogueSignal[]) => SignalIndex[] {
  const getIndex = onceByGrouping((signal) => {
    const groups = getGroups(signal);
    return groups && indexGroups(groups, listeners);
  });
  return (signals) =>
    signals.flatMap((signal) => {
      const kind = SIGNALS[signal];
      const index = getIndex(signal);
      return index ? [{ ...index, signal, related: kind.related && related[kind.grouping]?.weights }] : [];
    });
}

const playedOpeners = new WeakMap<Content, () => { content?: ContentTerms }>();

/**
 * Each side is indexed when it is first read, so a model opens at once and pays only for the lists that it makes.
 * It shares the played side of `earlier`, which must be the same.
 */
export function openContent(
  model: Pick<ContentModel, "played" | "unplayed" | "related">,
  getGroups: GroupSource,
  listeners: Float32Array,
  earlier?: Content,
): Content {
  const indexSignals = createSignalIndexer(getGroups, model.related, listeners);
  const [openOwn, openUnplayed] = (["played", "unplayed"] as const).map((side) =>
    lazily(() => {
      const signals = indexSignals(listSignals(model[side]));
      if (signals.length === 0) return { content: undefined };
      const songs =
        side === "played" ? { logListeners: centreLogs(listeners, listeners) } : { first: listeners.length };
      return { content: indexTerms(model[side], signals, songs) };
    }),
  );
  const openPlayed = (earlier && playedOpeners.get(earlier)) ?? openOwn;
  const content = {
    get played() {
      return openPlayed().content;
    },
    get unplayed() {
      return openUnplayed().content;
    },
  };
  playedOpeners.set(content, openPlayed);
  return content;
}
