// The spark-submit process: starting it, keeping its log, explaining its death, and ending it.
import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { closeSync, openSync, rmSync, writeSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type { Control } from "../core/control.js";
import { EarmarkError, errorCode, explainFileError, OptionError } from "../core/errors.js";
import type { ClusterSettings } from "./options.js";

const JOB = fileURLToPath(new URL("../../src/spark/job/earmark_job.py", import.meta.url));
const INSTALL = `Install it with "pip install pyspark numpy", or name its spark-submit with \`sparkSubmit\`.`;
const TAIL_CHARACTERS = 2 ** 16;
const CONNECT_MS = 10_000;
/** Short enough to fit inside the command line's own wait after Ctrl-C. */
const GRACE_MS = 4000;

/** What the log of a driver that died can show, most telling first. */
const CAUSES: [RegExp, string][] = [
  [
    /JAVA_HOME is not set|java: (No such file|command not found)|Unable to locate a Java Runtime/,
    "Spark found no Java. Install Java 17 or later, or set JAVA_HOME to it.",
  ],
  [/UnsupportedClassVersionError/, "This Java is too old for Spark. Set JAVA_HOME to Java 17 or later."],
  [
    /Could not find valid SPARK_HOME|bin\/spark-class: No such file/,
    `Spark's own files are missing. ${INSTALL}`,
  ],
  [
    /Master must (either be|start with)|Could not parse Master URL|Invalid master URL/,
    "Spark does not understand `master`. Pass one such as spark://host:7077, yarn or local[4].",
  ],
  [/All masters are unresponsive/, "Spark's master does not answer. Check `master`, and that it is running."],
  [
    /No module named '(numpy|pyspark)'/,
    "Spark's Python needs NumPy and PySpark. Install them, or set PYSPARK_PYTHON.",
  ],
  [
    /OutOfMemoryError/,
    "Spark ran out of memory. Raise spark.driver.memory or spark.executor.memory with `sparkConf`.",
  ],
];

/** One line on why Spark failed, from an exception's text or the end of the log. */
export function findCause(text: string): string {
  const [refusal] = /^Earmark needs .*/m.exec(text) ?? [];
  if (refusal) return refusal;
  const [, known] = CAUSES.find(([pattern]) => pattern.test(text)) ?? [];
  if (known) return known;
  const lines = text.split("\n").filter((line) => /^\S/.test(line));
  const telling = lines.findLast((line) => /^(Caused by: |: )?[\w.$]*(Exception|Error): \S/.test(line));
  const line = (
    telling ??
    lines.find((each) => /exception|error|^\[[A-Z_.]+\]/i.test(each)) ??
    lines.at(-1)
  )?.trim();
  return `The Spark job failed${
    line
      ? `: ${line
          .replace(/^(Caused by)?: /, "")
          .replace(/\.$/, "")
          .slice(0, 400)}`
      : ""
  }.`;
}

function isReachable(address: string, signal?: AbortSignal): Promise<boolean> {
  const [, host, port] = /^\[?(.+?)\]?:(\d{1,5})\/?$/.exec(address) ?? [];
  if (!host || Number(port) > 65_535) {
    throw new OptionError(
      "master",
      `must give a host and a port, as in spark://host:7077, but has ${address}.`,
    );
  }
  return new Promise((settle) => {
    const socket = connect({ host, port: Number(port), timeout: CONNECT_MS, signal });
    const end = (isOpen: boolean) => (): void => (socket.destroy(), settle(isOpen));
    socket.on("connect", end(true)).on("error", end(false)).on("timeout", end(false));
  });
}

/** Spark itself would try a standalone master that is down for a whole minute. */
export async function requireMaster(master: string | undefined, { signal }: Control): Promise<void> {
  if (!master?.startsWith("spark://")) return;
  const addresses = master.slice("spark://".length).split(",");
  const answered = await Promise.all(addresses.map((address) => isReachable(address, signal)));
  signal?.throwIfAborted();
  if (answered.includes(true)) return;
  throw new EarmarkError(`No Spark master answers at ${master}. Check \`master\`, and that it is running.`);
}

function buildCommand(
  { sparkSubmit, master, sparkConf }: ClusterSettings,
  socket: string,
): [string, string[]] {
  const home = process.env.SPARK_HOME;
  const program = sparkSubmit ?? (home ? join(home, "bin", "spark-submit") : "spark-submit");
  const settings = sparkConf.flatMap((setting) => ["--conf", setting]);
  const target = master === undefined ? [] : ["--master", master];
  return [
    program,
    [...target, "--deploy-mode", "client", "--conf", "spark.app.name=Earmark", ...settings, JOB, socket],
  ];
}

export class Submission {
  readonly logPath: string;
  /** Rejects, with the cause, when the process ends. */
  readonly death: Promise<never>;
  private readonly child: ChildProcess;
  private readonly log: number;
  private tail = "";
  private readonly killNow = (): void => this.signal("SIGKILL");

  constructor(
    private readonly settings: ClusterSettings,
    socket: string,
    private readonly control: Control,
  ) {
    this.logPath = settings.sparkLog ?? join(tmpdir(), `earmark-spark-${randomUUID().slice(0, 8)}.log`);
    try {
      this.log = openSync(this.logPath, settings.sparkLog ? "a" : "wx", 0o600);
    } catch (error) {
      throw explainFileError(error, "write", this.logPath);
    }
    const [program, args] = buildCommand(settings, socket);
    // PySpark's spark-submit looks for its files with the first Python on the PATH, which must be its own.
    const own = dirname(program) === "." ? [] : [dirname(resolve(program))];
    const env = {
      ...process.env,
      PATH: [...own, process.env.PATH].join(delimiter),
      PYTHONDONTWRITEBYTECODE: "1",
    };
    // In a group of its own, the JVM, the driver and their Python workers can be ended together.
    this.child = spawn(program, args, { env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
    for (const output of [this.child.stdout, this.child.stderr]) {
      output?.setEncoding("utf8").on("data", (text: string) => this.record(text));
    }
    this.death = new Promise((_, reject) => {
      this.child.on("error", (error) => {
        this.record(`${error.message}\n`);
        const fault = errorCode(error) === "ENOENT" ? "was not found" : "cannot be run";
        reject(this.failure(`Spark is needed, and ${program} ${fault}. ${INSTALL}`));
      });
      this.child.on("close", (_code, signal) =>
        reject(this.failure(signal ? `Spark was ended by ${signal}.` : findCause(this.tail))),
      );
    });
    this.death.catch(() => undefined);
    process.on("exit", this.killNow);
  }

  failure(cause: string): EarmarkError {
    return new EarmarkError(`${cause} Spark's log is in ${this.logPath}`);
  }

  /** Waits `patience` ms for the driver to leave by itself, then asks it to, then makes it. */
  async end(patience: number, keepsLog: boolean): Promise<void> {
    const within = (ms: number): Promise<unknown> =>
      Promise.race([this.death.catch(() => undefined), delay(ms, undefined, { ref: false })]);
    await within(patience);
    this.signal("SIGTERM");
    await within(GRACE_MS);
    this.killNow();
    process.off("exit", this.killNow);
    for (const output of [this.child.stdout, this.child.stderr]) output?.destroy();
    closeSync(this.log);
    if (!keepsLog && !this.settings.sparkLog) rmSync(this.logPath, { force: true });
  }

  private record(text: string): void {
    const isStarved = (log: string): boolean => log.includes("has not accepted any resources");
    if (isStarved(text) && !isStarved(this.tail)) {
      this.control.onNotice?.("Spark is waiting for a worker with enough free cores and memory.");
    }
    this.tail = (this.tail + text).slice(-TAIL_CHARACTERS);
    try {
      writeSync(this.log, text);
    } catch {
      // A log that cannot be written is no reason to lose the job.
    }
  }

  private signal(name: NodeJS.Signals): void {
    try {
      if (this.child.pid !== undefined) process.kill(-this.child.pid, name);
    } catch {
      // The whole group has gone already.
    }
  }
}
