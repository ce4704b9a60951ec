import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { earmark, earmarkPath } from "../support/cli.js";
import { scratchFile, scratchFolder } from "../support/files.js";
import { asCsv, ratings } from "./ratings.js";
import { flagsFor, inOneJvm } from "./support.js";

function failureOf(cluster, { env, plays = scratchFile("plays.csv", asCsv(ratings())) } = {}) {
  const TMPDIR = scratchFolder();
  const args = ["recs", "train", plays, ...flagsFor(cluster), "--out", join(TMPDIR, "model")];
  const { status, stderr } = earmark(args, { env: { TMPDIR, ...env } });
  const [message, ...more] = stderr.split("\n").filter((line) => line && !line.startsWith("Reading"));
  expect({ status, more }).toEqual({ status: 1, more: [] });
  const [, log] = /log is in (.*)$/.exec(message) ?? [];
  expect(readdirSync(TMPDIR).map((name) => join(TMPDIR, name))).toEqual(log ? [log] : []);
  return { message, log: log && readFileSync(log, "utf8") };
}

test("a missing Java is named, with the log", () => {
  const { message, log } = failureOf(inOneJvm, { env: { JAVA_HOME: scratchFolder() } });
  expect(message).toMatch(/found no Java/);
  expect(log).toMatch(/java/);
});

test("a master that Spark cannot parse is named", () => {
  expect(failureOf({ ...inOneJvm, master: "local[" }).message).toMatch(/does not understand --master/);
});

test("a job that fails on a damaged file gives one line and the log", () => {
  const { message, log } = failureOf(inOneJvm, { plays: scratchFile("plays.csv.gz", "not gzip at all") });
  expect(message).toMatch(/^error: The Spark job failed: .*gzip/);
  expect(log).toContain("Traceback");
});

test("Ctrl-C ends a running job and leaves nothing behind", async () => {
  const [TMPDIR, log] = [scratchFolder(), join(scratchFolder(), "spark.log")];
  const cluster = { ...inOneJvm, sparkConf: [...inOneJvm.sparkConf, "spark.log.level=INFO"] };
  const args = [
    "recs",
    "train",
    scratchFile("plays.csv", asCsv(ratings())),
    "--iterations",
    "5000",
    "--spark-log",
    log,
  ];
  const child = spawn(
    process.execPath,
    [earmarkPath, ...args, ...flagsFor(cluster), "--out", join(TMPDIR, "model")],
    {
      env: { ...process.env, TMPDIR },
      stdio: "ignore",
    },
  );
  const exit = once(child, "exit");
  const hasStarted = () => existsSync(log) && readFileSync(log, "utf8").includes("Starting job");
  await vi.waitUntil(() => hasStarted() || child.exitCode !== null, { timeout: 600_000, interval: 200 });
  child.kill("SIGINT");
  expect(await exit).toEqual([130, null]);
  expect(readdirSync(TMPDIR)).toEqual([]);
});
