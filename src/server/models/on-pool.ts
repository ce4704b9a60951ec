// Asks a recommender a question on the thread pool, so that the event loop stays free however long the answer takes.
//
// - The main thread does only work whose cost is known to be small: look-ups by id, and plain lists (batcher.ts).
//   Everything else that reads a model comes through here.
// - A model never changes, and its arrays are shared. A thread opens a view of it once, and keeps the latest one.
// - Any thread may get any question. One that lacks the model says so, and is asked again with it.
import { availableParallelism } from "node:os";
import { UnknownSongError } from "../../catalogue/catalogue.js";
import type { NameIndex } from "../../catalogue/name-index.js";
import { runTask } from "../../compute/tasks.js";
import { JOB, type JobControl } from "../../core/control.js";
import { weighSharedArrays } from "../../core/memory.js";
import type { Recommender } from "../../index.js";
import type { RecommenderInfo } from "../../recs/info.js";
import { createRecommender, getEngine, getInfo, withState } from "../../recs/recommender.js";
import type { RecommenderState } from "../../recs/state.js";
import type { SongChange } from "../state/store.js";
import { questions } from "./questions.js";
import { applySongChanges } from "./song-changes.js";

type Questions = typeof questions;
type InputsOf<Name extends keyof Questions> =
  Parameters<Questions[Name]> extends [Recommender, ...infer Inputs] ? Inputs : never;

/** A model as it goes to another thread. */
export interface SharedModel {
  state: RecommenderState;
  info: RecommenderInfo;
}

interface Question {
  name: keyof Questions;
  inputs: unknown[];
  modelKey: number;
  model?: SharedModel & { indexes: ReadonlyMap<string, NameIndex> };
}

/** An error loses its class between threads, and this one's decides the status. */
type Reply = { answer: unknown } | { unknownSong: string } | "needs the model";

/** Starting a thread and opening a large model on it takes about half a second, so the thread waits for more work. */
const KEEP_SECONDS = 120;

/** There are more threads than cores, so that a quick question shares a core with slow ones and need not wait. */
const LISTS: JobControl = { [JOB]: Symbol("lists"), threads: availableParallelism() + 2 };
/** Changes to songs are a job of their own, since the log waits for them. */
const CHANGES: JobControl = { [JOB]: Symbol("changes to songs"), threads: 2 };

const modelKeys = new WeakMap<Recommender, number>();
let lastKey = 0;

/** On a worker, the model that it was last asked about. */
let held: { key: number; model: Recommender } | undefined;

export const shareModel = (model: Recommender): SharedModel => ({
  state: getEngine(model).state,
  info: getInfo(model),
});

/** Runs on a worker. */
export function answerQuestion({ name, inputs, modelKey, model: sent }: Question): Reply {
  if (held?.key !== modelKey) {
    if (!sent) return "needs the model";
    weighSharedArrays(sent.state);
    held = { key: modelKey, model: createRecommender(sent.state, sent.info) };
    getEngine(held.model).catalogue.columns.adoptIndexes(sent.indexes);
  }
  try {
    const byName = questions as Record<string, (model: Recommender, ...inputs: never[]) => unknown>;
    return { answer: byName[name](held.model, ...(inputs as never[])) };
  } catch (error) {
    if (error instanceof UnknownSongError) return { unknownSong: error.message };
    throw error;
  }
}

export async function askOnPool<Name extends keyof Questions>(
  model: Recommender,
  name: Name,
  inputs: InputsOf<Name>,
  control = LISTS,
): Promise<ReturnType<Questions[Name]>> {
  const task = { module: import.meta.url, run: answerQuestion, keepSeconds: KEEP_SECONDS };
  const modelKey = modelKeys.get(model) ?? ++lastKey;
  modelKeys.set(model, modelKey);
  const question: Question = { name, inputs, modelKey };
  for (;;) {
    const reply = await runTask(task, question, control);
    if (reply === "needs the model") {
      question.model = { ...shareModel(model), indexes: getEngine(model).catalogue.columns.indexes };
    } else if ("answer" in reply) return reply.answer as ReturnType<Questions[Name]>;
    else throw new UnknownSongError(reply.unknownSong);
  }
}

/** Throws if a row does not fit the catalogue's columns. */
export function checkSongs(model: Recommender, ...rows: InputsOf<"checkSongs">): Promise<void> {
  return askOnPool(model, "checkSongs", rows, CHANGES);
}

/** `applySongChanges` for the main thread. Adding or editing a song copies columns, which is left to the pool. */
export async function changeSongs(
  model: Recommender,
  changes: readonly SongChange[],
  onNotice?: (message: string) => void,
): Promise<Recommender> {
  if (changes.every(({ action }) => action !== "put")) return applySongChanges(model, changes);
  const { changed, notices } = await askOnPool(model, "changeSongs", [changes], CHANGES);
  for (const message of notices) onNotice?.(message);
  weighSharedArrays(changed);
  return withState(model, { ...getEngine(model).state, ...changed });
}
