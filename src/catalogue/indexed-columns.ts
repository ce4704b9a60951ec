import { splitRange } from "../compute/ranges.js";
import { runTasks } from "../compute/tasks.js";
import type { Control } from "../core/control.js";
import { type CodedColumn, type Column, countTexts } from "./columns.js";
import { canExtend, concatIndexes, type IndexJob, indexNames, type NameIndex } from "./name-index.js";

const TEXTS_PER_TASK = 2 ** 15;
/** So few names are indexed sooner than a worker can be asked. */
const MAX_BRIEF_TEXTS = 2000;

const toIndexKey = ({ name, type }: Column): string => `${type} ${name}`;

/** A catalogue's columns, each with an index of its names that is made when it is first needed. */
export class IndexedColumns {
  readonly #indexes: Map<string, NameIndex>;

  /** The indexes of an `earlier` version of the columns are extended, where they still hold. */
  constructor(
    readonly all: readonly Column[],
    readonly songCount: number,
    earlier?: IndexedColumns,
  ) {
    this.#indexes = new Map(earlier ? earlier.#indexes : []);
  }

  /** The indexes that have been made, as data that another thread can adopt. */
  get indexes(): ReadonlyMap<string, NameIndex> {
    return this.#indexes;
  }

  adoptIndexes(indexes: ReadonlyMap<string, NameIndex>): void {
    for (const [key, index] of indexes) this.#indexes.set(key, index);
  }

  /** The column of text or lists with this very name. */
  getTexts(name: string): CodedColumn | undefined {
    return this.all.find((column): column is CodedColumn => column.name === name && column.type !== "number");
  }

  getIndex(column: CodedColumn): NameIndex {
    const known = this.#indexes.get(toIndexKey(column));
    if (known?.texts === column.texts) return known;
    const { done, jobs } = this.#plan(column);
    return this.#keep(column, [...done, ...jobs.map(indexNames)]);
  }

  /** Makes every index on the thread pool. Those of `earlier` are used where this has none. */
  async prepare(control: Control, earlier?: IndexedColumns): Promise<void> {
    for (const column of this.all) {
      if (column.type !== "text" && column.type !== "list") continue;
      const key = toIndexKey(column);
      const known = this.#indexes.get(key) ?? (earlier && earlier.#indexes.get(key));
      if (known) this.#indexes.set(key, known);
      if (known?.texts === column.texts) continue;
      const { done, jobs } = this.#plan(column);
      const module = new URL("./name-index.js", import.meta.url).href;
      const isBrief = jobs.every(({ start, end }) => end - start <= MAX_BRIEF_TEXTS);
      const parts = await runTasks({ module, run: indexNames, isBrief }, jobs, control, "Indexing names");
      this.#keep(column, [...done, ...parts]);
    }
  }

  #plan(column: CodedColumn): { done: NameIndex[]; jobs: IndexJob[] } {
    const { name, type, texts } = column;
    const known = this.#indexes.get(toIndexKey(column));
    const done = known && canExtend(known, texts) ? [known] : [];
    const first = done.length > 0 ? done[0].names.length : 0;
    const ranges = splitRange(countTexts(texts) - first, TEXTS_PER_TASK);
    const jobs = ranges.map(({ start, end }) => ({
      name,
      type,
      texts,
      start: first + start,
      end: first + end,
    }));
    return { done, jobs };
  }

  #keep(column: CodedColumn, parts: Parameters<typeof concatIndexes>[1]): NameIndex {
    const { texts } = column;
    const index = parts.length === 1 ? { ...parts[0], texts } : concatIndexes(texts, parts);
    this.#indexes.set(toIndexKey(column), index);
    return index;
  }
}
