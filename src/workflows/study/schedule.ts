// Runs the study's halves side by side, so that one uses the cores that the other leaves idle.
import { type Control, threadCount } from "../../core/control.js";
import { memoryLimit } from "../../core/memory.js";
import type { RecsResult } from "../../recs/train.js";
import { countBytes } from "../inspect/inventory.js";
import {
  canPlaceUnplayed,
  type GenreHalf,
  readGenreTables,
  runGenreHalf,
  runRecsHalf,
  type StudyJob,
} from "./halves.js";
import type { StudySources } from "./sources.js";

type Halves = [genre: GenreHalf | undefined, recs: RecsResult | undefined];

/** The genre half's memory grows with its file. One this much smaller than the machine's memory leaves room. */
const MEMORY_PER_FILE_BYTE = 20;

async function canOverlap(
  { genre, recs }: StudySources,
  { forClassifiers, forRecommenders, control }: StudyJob,
): Promise<boolean> {
  // A search against the clock must have the cores to itself.
  const hasBudget = "budget" in { ...forClassifiers, ...forRecommenders };
  if (!genre || !recs || hasBudget || threadCount(control) === 1) return false;
  return MEMORY_PER_FILE_BYTE * (await countBytes(genre.features.path)) < memoryLimit();
}

/** Ends as running them in turn would: if `first` fails, `second` is stopped; if `second` fails, `first` finishes. */
async function runSideBySide<First, Second>(
  first: (control: Control) => Promise<First>,
  second: (control: Control) => Promise<Second>,
  control: Control,
): Promise<[First, Second]> {
  const stopper = new AbortController();
  const stop = (): void => stopper.abort(control.signal?.reason);
  control.signal?.throwIfAborted();
  control.signal?.addEventListener("abort", stop);
  // There is one progress bar, so the second job reports only once the first has ended.
  let isFirstDone = false;
  const onProgress: Control["onProgress"] = (progress) => isFirstDone && control.onProgress?.(progress);
  const jobs = [first(control), second({ ...control, signal: stopper.signal, onProgress })] as const;
  jobs[0].then(() => (isFirstDone = true), stop);
  await Promise.allSettled(jobs);
  control.signal?.removeEventListener("abort", stop);
  return [await jobs[0], await jobs[1]];
}

export async function runHalves(sources: StudySources, job: StudyJob): Promise<Halves> {
  const { genre, recs, notes } = sources;
  const sharesFeatures = canPlaceUnplayed(sources, job);
  const shared = genre && sharesFeatures ? await readGenreTables(genre, true, job) : undefined;
  const classify = async (control: Control): Promise<Halves[0]> => {
    const own = { ...job, control };
    if (!genre) return undefined;
    if (job.cluster) return (await import("../spark-study.js")).runGenreHalfOnSpark(genre, own);
    return runGenreHalf(genre, shared ?? (await readGenreTables(genre, false, own)), own);
  };
  const recommend = async (control: Control): Promise<Halves[1]> =>
    recs && runRecsHalf(recs, shared?.allFeatures, notes, { ...job, control });
  if (!job.cluster && (await canOverlap(sources, job)))
    return runSideBySide(classify, recommend, job.control);
  return [await classify(job.control), await recommend(job.control)];
}
