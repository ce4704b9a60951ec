// The whole Million Song Dataset study, from a folder to plain results.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { kernelPath } from "../../compute/kernels.js";
import { type Control, startTimer } from "../../core/control.js";
import { requirePath, splitControl } from "../../core/options.js";
import { replaceFile, requireWritableFile } from "../../store/replace-file.js";
import { InputError } from "../../core/errors.js";
import { withTemporaryFolder } from "../../core/temporary.js";
import { version } from "../../core/version.js";
import { writeSample } from "../../datasets/sample/index.js";
import { isGenerated } from "../../io/sources/msd/sample-marker.js";
import { isAddress } from "../../spark/options.js";
import {
  summariseBinary,
  summariseMulticlass,
  summariseRecommenders,
  summariseUnplayed,
} from "../../report/findings.js";
import { describeEntry } from "../inspect/inventory.js";
import { computeSparsity } from "../inspect/plays.js";
import { buildStudyReport } from "../report/contents.js";
import { checkOutputs, writeOutputs } from "../report/index.js";
import { listStudyTexts } from "../text/study.js";
import { checkDestinations, RECS_STAGE, type StudyJob, TASKS } from "./halves.js";
import { commonOptions, genreOptions, planStudy, recsOptions, type StudyOptions } from "./options.js";
import { type Cleaning, summariseCleaning, type Study } from "./result.js";
import { runHalves } from "./schedule.js";
import { type StudySources, findStudySources } from "./sources.js";

const RESULT_FILE = "study.json";
const SAMPLE_FOLDER = "sample";

async function buildStudyInventory(
  folder: string,
  sources: StudySources,
  cleaning: Cleaning[],
  control: Control,
): Promise<Study["inventory"]> {
  const used: unknown[] = Object.values({ ...sources.genre, ...sources.recs });
  const inventory: Study["inventory"] = [];
  for (const file of sources.files) {
    const isUsed = used.includes(file);
    const counted = isUsed ? cleaning.find(({ table }) => table === file.role) : undefined;
    const entry = await describeEntry(folder, { ...file, countRows: isUsed && !counted }, control);
    inventory.push({ ...entry, rows: counted?.rows ?? entry.rows, used: isUsed });
  }
  return inventory.sort((a, b) => (a.path < b.path ? -1 : 1));
}

async function studyFolder(folder: string, job: StudyJob): Promise<Omit<Study, "stages" | "seconds">> {
  const {
    out: _,
    report: __,
    tables: ___,
    ...options
  } = { ...job.settings, ...job.forClassifiers, ...job.forRecommenders };
  const spark = job.cluster && (await import("../spark-study.js"));
  const sources = await (spark
    ? spark.findSparkSources(folder, job)
    : findStudySources(folder, job.settings, job.control));
  await checkDestinations(job, sources);
  const [genre, recs] = await runHalves(sources, job);
  const cleaning = [
    ...(genre?.cleaning ?? []),
    ...(recs ? [summariseCleaning("triplets", recs.data.rows, recs.data.skipped)] : []),
  ];
  const findings = [
    genre && summariseBinary(genre.result.binary),
    genre && summariseMulticlass(genre.result.multiclass),
    recs && summariseRecommenders(recs),
    recs?.unplayed && summariseUnplayed(recs.unplayed),
  ];
  const plays = recs?.data.beforeFilter;
  return {
    earmark: version,
    source: folder,
    generated: isGenerated(folder),
    kernel: spark ? "spark" : kernelPath(),
    options: { ...options, ...(spark && { engine: "spark" }) },
    findings: findings.filter((finding) => finding !== undefined),
    notes: sources.notes,
    inventory: isAddress(folder) ? [] : await buildStudyInventory(folder, sources, cleaning, job.control),
    cleaning,
    profiles: {
      features: genre?.profile ?? null,
      plays: plays ? { ...plays, sparsity: computeSparsity(plays) } : null,
    },
    genre: genre?.result ?? null,
    recs: recs ?? null,
  };
}

/** With `out`, the sample stays beside its models, so that there is something to try them on. */
function studySample(job: StudyJob): ReturnType<typeof studyFolder> {
  async function studyIn(parent: string): ReturnType<typeof studyFolder> {
    const folder = join(parent, SAMPLE_FOLDER);
    await job.stage("Generate a sample", () => writeSample(folder, job.control));
    return studyFolder(folder, job);
  }
  return job.settings.out === undefined ? withTemporaryFolder(studyIn) : studyIn(job.settings.out);
}

async function requireStudyFile(file: string): Promise<void> {
  const earlier = await readFile(file, "utf8").catch(() => undefined);
  if (earlier === undefined || /^\{\s*"earmark":/.test(earlier)) return requireWritableFile(file);
  throw new InputError(`${file} is not the result of a study, so it was left alone. Pass another \`out\`.`);
}

async function saveStudy(study: Study, file: string): Promise<Study> {
  await replaceFile(file, `${JSON.stringify({ ...study, file })}\n`);
  return { ...study, file };
}

/**
 * Runs the Million Song Dataset study: classifiers for one genre and for all, and a recommender.
 *
 * @param folder - A Million Song Dataset folder. Without one, the study runs on a small generated sample.
 * @returns Every figure, and the findings in sentences. With `out`, this and the models are saved there too.
 * @throws {@link InputError} if the folder has the files for neither half, or a file cannot be read.
 * @throws {@link UsageError} if an option is unknown or out of range.
 * @example
 * const study = await runStudy("data/sample", { target: "Jazz", trees: 20, report: "study.html" });
 * console.log(study.findings);
 */
export async function runStudy(folder?: string, options: StudyOptions = {}): Promise<Study> {
  if (folder !== undefined) requirePath(folder);
  const elapsed = startTimer();
  const [control, given] = splitControl(options);
  const stages: Study["stages"] = [];
  const job: StudyJob = {
    ...planStudy(given, control),
    control,
    data: [],
    async stage(name, work) {
      const seconds = startTimer();
      const result = await work();
      stages.push({ name, seconds: seconds() });
      return result;
    },
  };
  const file = job.settings.out && join(job.settings.out, RESULT_FILE);
  if (file) await requireStudyFile(file);
  const { out } = job.settings;
  await checkOutputs(
    job.settings,
    out ? [RESULT_FILE, SAMPLE_FOLDER, ...TASKS].map((name) => join(out, name)) : [],
  );
  const results = await (folder === undefined ? studySample(job) : studyFolder(folder, job));
  // The halves may end in either order.
  stages.sort((a, b) => Number(a.name === RECS_STAGE) - Number(b.name === RECS_STAGE));
  const study = { ...results, stages, seconds: elapsed() };
  const call = {
    command: "run",
    source: folder,
    options,
    schemas: [commonOptions, genreOptions, recsOptions],
  };
  // Saved first, so that a report that fails does not take the figures with it.
  const saved = file ? await saveStudy(study, file) : study;
  const presentation = {
    buildReport: () => buildStudyReport(saved),
    texts: listStudyTexts(saved),
    data: job.data,
  };
  const reported = await writeOutputs(saved, presentation, call);
  return file && reported !== saved ? saveStudy(reported, file) : reported;
}
