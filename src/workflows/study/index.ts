// The whole Million Song Dataset study, from a folder to plain results.
import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { kernelPath } from "../../compute/kernels.js";
import { type Control, stopwatch } from "../../core/control.js";
import { splitControl } from "../../core/options.js";
import { explainFileError, InputError } from "../../core/errors.js";
import { withTemporaryFolder } from "../../core/temporary.js";
import { version } from "../../core/version.js";
import { writeSample } from "../../datasets/sample/index.js";
import { isGenerated } from "../../io/msd-marker.js";
import { isAddress } from "../../spark/options.js";
import { binaryFinding, multiclassFinding, recsFinding, unplayedFinding } from "../../report/findings.js";
import { entryOf } from "../inspect/inventory.js";
import { sparsityOf } from "../inspect/plays.js";
import { studyContents } from "../report/contents.js";
import { checkReport, withReport } from "../report/index.js";
import { checkDestinations, genreHalf, type Job, recsHalf, TASKS } from "./halves.js";
import { commonOptions, genreOptions, planStudy, recsOptions, type StudyOptions } from "./options.js";
import { type Cleaning, cleaningOf, type Study } from "./result.js";
import { type StudySources, studySources } from "./sources.js";

const RESULT_FILE = "study.json";
const SAMPLE_FOLDER = "sample";

async function inventoryOf(
  folder: string,
  sources: StudySources,
  cleaning: Cleaning[],
  control: Control,
): Promise<Study["inventory"]> {
  const used: unknown[] = Object.values({ ...sources.genre, ...sources.recs });
  const inventory: Study["inventory"] = [];
  for (const file of sources.files) {
    const entry = await entryOf(folder, { ...file, countRows: false }, control);
    const counted = used.includes(file) ? cleaning.find(({ table }) => table === file.role) : undefined;
    inventory.push({ ...entry, rows: counted?.rows ?? entry.rows, used: used.includes(file) });
  }
  return inventory.sort((a, b) => (a.path < b.path ? -1 : 1));
}

async function studyFolder(folder: string, job: Job): Promise<Omit<Study, "stages" | "seconds">> {
  const {
    out: _,
    report: __,
    ...options
  } = { ...job.settings, ...job.forClassifiers, ...job.forRecommenders };
  const spark = job.cluster && (await import("../spark-study.js"));
  const sources = await (spark
    ? spark.sparkSources(folder, job)
    : studySources(folder, job.settings, job.control));
  await checkDestinations(job, sources);
  const genre = sources.genre && (await (spark?.genreHalf ?? genreHalf)(sources.genre, job));
  const recs = sources.recs && (await recsHalf(sources.recs, sources, job));
  const cleaning = [
    ...(genre?.cleaning ?? []),
    ...(recs ? [cleaningOf("triplets", recs.data.rows, recs.data.skipped)] : []),
  ];
  const findings = [
    genre && binaryFinding(genre.result.binary),
    genre && multiclassFinding(genre.result.multiclass),
    recs && recsFinding(recs),
    recs?.unplayed && unplayedFinding(recs.unplayed),
  ];
  const plays = recs?.data.beforeFilter;
  return {
    earmark: version,
    source: folder,
    generated: isGenerated(folder),
    kernel: kernelPath(),
    options: { ...options, ...(spark && { engine: "spark" }) },
    findings: findings.filter((finding) => finding !== undefined),
    notes: sources.notes,
    inventory: isAddress(folder) ? [] : await inventoryOf(folder, sources, cleaning, job.control),
    cleaning,
    profiles: {
      features: genre?.profile ?? null,
      plays: plays ? { ...plays, sparsity: sparsityOf(plays) } : null,
    },
    genre: genre?.result ?? null,
    recs: recs ?? null,
  };
}

/** With `out`, the sample stays beside its models, so that there is something to try them on. */
function studySample(job: Job): ReturnType<typeof studyFolder> {
  async function studyIn(parent: string): ReturnType<typeof studyFolder> {
    const folder = join(parent, SAMPLE_FOLDER);
    await job.stage("Generate a sample", () => writeSample(folder, job.control));
    return studyFolder(folder, job);
  }
  return job.settings.out === undefined ? withTemporaryFolder(studyIn) : studyIn(job.settings.out);
}

async function requireOurs(file: string): Promise<void> {
  const earlier = await readFile(file, "utf8").catch(() => undefined);
  if (earlier === undefined || /^\{\s*"earmark":/.test(earlier)) return;
  throw new InputError(`${file} is not the result of a study, so it was left alone. Pass another --out.`);
}

async function save(study: Study, file: string): Promise<Study> {
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(`${file}.part`, `${JSON.stringify({ ...study, file })}\n`);
    await rename(`${file}.part`, file);
  } catch (error) {
    throw explainFileError(error, "write", file);
  }
  return { ...study, file };
}

/**
 * Runs the study on a Million Song Dataset folder, or with none on a generated sample: genre classifiers for one
 * genre and for all, and a recommender. Given `out`, it saves the models and its result there.
 */
export async function runStudy(folder?: string, options: StudyOptions = {}): Promise<Study> {
  const elapsed = stopwatch();
  const [control, given] = splitControl(options);
  const stages: Study["stages"] = [];
  const job: Job = {
    ...planStudy(given, control),
    control,
    async stage(name, work) {
      const seconds = stopwatch();
      const result = await work();
      stages.push({ name, seconds: seconds() });
      return result;
    },
  };
  const file = job.settings.out && join(job.settings.out, RESULT_FILE);
  if (file) await requireOurs(file);
  const { out, report } = job.settings;
  await checkReport(report, out ? [RESULT_FILE, SAMPLE_FOLDER, ...TASKS].map((name) => join(out, name)) : []);
  const results = await (folder === undefined ? studySample(job) : studyFolder(folder, job));
  const study = { ...results, stages, seconds: elapsed() };
  const call = {
    command: "run",
    source: folder,
    options,
    schemas: [commonOptions, genreOptions, recsOptions],
  };
  // Saved first, so that a report that fails does not take the figures with it.
  const reported = await withReport(file ? await save(study, file) : study, studyContents, call);
  return file && report ? save(reported, file) : reported;
}
