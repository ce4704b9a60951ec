// Content scores seen from one song: what they add for each user, and which of a listener's songs they come from.
import { getRow, type SparseMatrix, type SparseRow, transpose } from "../../compute/sparse.js";
import { findEntry } from "../models/sparse-algebra.js";
import { type CatalogueSignal, isPersonal, SIGNALS } from "./model.js";
import {
  applyTerms,
  computeGroupValue,
  computeLengthFactor,
  computeTerm,
  type ContentTerms,
  type IndexedTerm,
} from "./scores.js";
import { GroupValues, measureLength, type SignalIndex, weighPlay } from "./signals.js";

/** The affinity that one song in group `from` gives for group `to`. */
function measureLink({ signal, related }: SignalIndex, from: number, to: number): number {
  if (from < 0 || to < 0) return 0;
  if (from === to) return Number(SIGNALS[signal].countsOwn);
  return (related && from < related.rows && findEntry(related, from, to)) || 0;
}

/** What a term adds to a song's score, and how much of that comes from each song of the history. */
export type ExplainedTerm = { signal: CatalogueSignal; value: number; shares: Float32Array };

export function explainTerms(
  content: ContentTerms | undefined,
  history: SparseRow,
  song: number,
): ExplainedTerm[] {
  return applyTerms(content, history).map((applied) => {
    const { term } = applied;
    const value = computeTerm(applied, song);
    const links = history.values.map(
      (play, at) =>
        weighPlay(play) * measureLink(term, term.groupOf[history.indices[at]], term.groupOf[song]),
    );
    const total = links.reduce((sum, link) => sum + link, 0);
    return { signal: term.signal, value, shares: links.map((link) => link && (value * link) / total) };
  });
}

/** Adds how like `song` each song is by its groups, from 0 to 1. `out` starts at song `first`. */
export function compareByContent(
  { terms }: ContentTerms,
  song: number,
  first: number,
  out: Float32Array,
): void {
  const personal = terms.filter(({ signal }) => isPersonal(signal));
  const total = personal.reduce((sum, { signal }) => sum + SIGNALS[signal].start, 0);
  for (const term of personal) {
    const { groupOf, offsets, members, related, signal } = term;
    const own = groupOf[song];
    if (own < 0) continue;
    for (const group of [own, ...(related && own < related.rows ? getRow(related, own).indices : [])]) {
      const share = (measureLink(term, own, group) * SIGNALS[signal].start) / total;
      for (const other of members.subarray(offsets[group], offsets[group + 1])) {
        if (other >= first && other < first + out.length) out[other - first] += share;
      }
    }
  }
}

const transposes = new WeakMap<SparseMatrix, SparseMatrix>();

/** Each user's affinity for one group. `bySong` has the users of each played song. */
function findUserAffinities(
  term: IndexedTerm,
  group: number,
  bySong: SparseMatrix,
  users: GroupValues,
): void {
  const { signal, related, offsets, members, sizes } = term;
  function addGroup(from: number, link: number): void {
    for (const song of members.subarray(offsets[from], offsets[from] + sizes[from])) {
      for (let at = bySong.offsets[song]; at < bySong.offsets[song + 1]; at++)
        users.add(bySong.indices[at], link * weighPlay(bySong.values[at]));
    }
  }
  if (!isPersonal(signal)) for (let user = 0; user < bySong.columns; user++) users.add(user, 1);
  if (SIGNALS[signal].countsOwn) addGroup(group, 1);
  if (!related || group >= related.columns) return;
  const incoming = transposes.get(related) ?? transpose(related);
  transposes.set(related, incoming);
  const { indices, values } = getRow(incoming, group);
  indices.forEach((from, at) => addGroup(from, values[at]));
}

/** Gives a function that adds a song's content score for each user. `histories` and `bySong` are transposes. */
export function createAudienceAdder(
  histories: SparseMatrix,
  bySong: SparseMatrix,
): (content: ContentTerms, song: number, scores: Float32Array) => void {
  const users = new GroupValues(bySong.columns);
  const lengths = new Float64Array(bySong.columns);
  return ({ terms }, song, scores) => {
    for (const term of terms) {
      const group = term.groupOf[song];
      if (group < 0) continue;
      findUserAffinities(term, group, bySong, users.clear());
      const songFactor = term.songFactors?.values[song] ?? 1;
      for (const user of users.groups.subarray(0, users.count)) {
        const lengthFactor = computeLengthFactor(
          term,
          (lengths[user] ||= measureLength(getRow(histories, user))),
        );
        scores[user] += computeGroupValue(term, group, users.values[user], lengthFactor) * songFactor;
      }
    }
  };
}
