// What needs no Spark: refusals, and how spark-submit is started and ended. A script stands in for it.
import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test, vi } from "vitest";
import { findCause } from "../../src/spark/submit.js";
import { checkSkippedRows } from "../../src/spark/tables.js";
import { compareClassifiers } from "../../src/workflows/genre.js";
import { compareRecommenders } from "../../src/workflows/recs.js";
import { runStudy } from "../../src/workflows/study/index.js";
import { scratchFile, scratchFolder } from "../support/files.js";
import { closedPort } from "./cluster.js";

function absentSpark() {
  const folder = scratchFolder();
  return { engine: "spark", sparkSubmit: join(folder, "absent"), sparkLog: join(folder, "log") };
}

/** `body` can use `fs`, and `note`, which leaves a value for the test to read. */
function standIn(body) {
  const prelude = `const fs = require("fs");
    const note = (value) => (fs.writeFileSync(__filename + ".part", JSON.stringify(value)), fs.renameSync(__filename + ".part", __filename + ".json"));`;
  const sparkSubmit = scratchFile("submit.cjs", `#!${process.execPath}\n${prelude}\n${body}`);
  chmodSync(sparkSubmit, 0o755);
  const options = { engine: "spark", sparkSubmit, sparkLog: join(dirname(sparkSubmit), "log") };
  const noted = () =>
    existsSync(`${sparkSubmit}.json`) && JSON.parse(readFileSync(`${sparkSubmit}.json`, "utf8"));
  return { options, noted };
}

describe("an option that Spark cannot honour is refused by name, before Spark starts", () => {
  const refusals = (call, cases) => cases.map((options) => [options, call]);
  test.each([
    ...refusals(compareRecommenders, [
      ...[
        { model: "ease" },
        { model: ["als", "popular"] },
        { rules: "earmark" },
        { solver: "cg" },
        { cgSteps: 5 },
      ],
      ...[
        { regExponent: 0 },
        { confidence: "bm25" },
        { loss: true },
        { split: "time" },
        { encoding: "utf-16" },
      ],
      ...[{ playlistsAsUsers: true }, { budget: 5 }, { sparkConf: ["--jars"] }, { misspelt: 1 }],
    ]),
    ...refusals(compareClassifiers, [
      ...[
        { model: "boosting" },
        { model: "auto" },
        { maxDepth: 31, model: "tree" },
        { tolerance: 0.1 },
        { trees: 5 },
      ],
      ...[
        { groupBy: "artist" },
        { join: ["more.csv"] },
        { explain: true },
        { threshold: "f1" },
        { minRecall: 0.5 },
      ],
    ]),
    ...refusals(runStudy, [{ solver: "cg" }, { explain: true }]),
  ])("%j", async (options, call) => {
    await expect(call("data.csv", { ...absentSpark(), ...options })).rejects.toMatchObject({
      option: Object.keys(options)[0],
    });
  });

  test.each([[[{ user: "a", item: "b" }]], ["-"]])("data that is not a path: %j", async (source) => {
    await expect(compareRecommenders(source, absentSpark())).rejects.toThrow(
      /cluster reads its input itself/,
    );
  });

  test.each([compareRecommenders, compareClassifiers, runStudy])(
    "Spark's options need its engine",
    async (call) => {
      await expect(call("data.csv", { master: "local" })).rejects.toThrow(
        /master applies only with `engine: "spark"`/,
      );
      await expect(call("data.csv", { engine: "flink" })).rejects.toThrow(/engine must be local.* or spark/);
    },
  );
});

describe("spark-submit", () => {
  test("is named when it is missing; options at their defaults are no obstacle", async () => {
    const options = { ...absentSpark(), split: "user", loss: false, rules: "spark" };
    await expect(compareRecommenders("plays.csv", options)).rejects.toThrow(
      /absent was not found.*pip install pyspark/,
    );
  });

  test("is not started for a master that does not answer", async () => {
    const master = `spark://127.0.0.1:${await closedPort()}`;
    await expect(compareRecommenders("plays.csv", { ...absentSpark(), master })).rejects.toThrow(
      `No Spark master answers at ${master}`,
    );
  });

  test("gets each argument as it was given, and a missing Java is explained with the log", async () => {
    const { options, noted } = standIn(
      `note(process.argv.slice(2)); console.error("JAVA_HOME is not set"); process.exit(1);`,
    );
    const [master, setting] = ["local[1] $(echo a); b", "spark.app.name='x' \"y\" `z` * | &"];
    await expect(
      compareRecommenders("plays.csv", { ...options, master, sparkConf: [setting] }),
    ).rejects.toThrow(
      `Spark found no Java. Install Java 17 or later, or set JAVA_HOME to it. Spark's log is in ${options.sparkLog}`,
    );
    expect(noted().slice(0, 2)).toEqual(["--master", master]);
    expect(noted().slice(-4, -2)).toEqual(["--conf", setting]);
    expect(existsSync(noted().at(-2))).toBe(true);
    expect(readFileSync(options.sparkLog, "utf8")).toBe("JAVA_HOME is not set\n");
  });

  test.each([
    ["before it connects", "note(process.pid);"],
    [
      "in the middle of a step",
      `require("net").connect(process.argv.at(-1)).on("data", () => note(process.pid));`,
    ],
  ])("is ended by the signal %s", async (_, body) => {
    const { options, noted } = standIn(`${body} setInterval(() => {}, 1000);`);
    const controller = new AbortController();
    const job = compareRecommenders("plays.csv", { ...options, signal: controller.signal });
    const pid = await vi.waitUntil(noted, { timeout: 60_000 });
    controller.abort(new Error("enough"));
    await expect(job).rejects.toThrow("enough");
    expect(() => process.kill(pid, 0)).toThrow(/ESRCH/);
  });

  test("that dies in the middle of a step is explained from its log", async () => {
    const { options } = standIn(`require("net").connect(process.argv.at(-1)).on("data", () => {
      console.error("java.lang.OutOfMemoryError: Java heap space"); process.exit(1); });`);
    await expect(compareRecommenders("plays.csv", options)).rejects.toThrow(
      /ran out of memory.*spark\.driver\.memory/,
    );
  });
});

test("a Java trace is cut down to its root cause", () => {
  const trace =
    "An error occurred while calling o1.fit.\n: org.apache.spark.SparkException: Job aborted.\n\tat a.B\n";
  expect(findCause(`${trace}Caused by: java.io.EOFException: Unexpected end of input\n\tat c.D`)).toBe(
    "The Spark job failed: java.io.EOFException: Unexpected end of input.",
  );
});

test("malformed rows are skipped up to 5%, and never under strict", () => {
  expect(checkSkippedRows({ "": 95, "not a number": 5 }, "p", {})).toEqual({ "not a number": 5 });
  expect(() => checkSkippedRows({ "": 94, "not a number": 6 }, "p", {})).toThrow(
    /Of the 100 rows of p.*6 \(not a number\)/,
  );
  expect(() => checkSkippedRows({ "": 99, "too many fields": 1 }, "p", { strict: true })).toThrow(/`strict`/);
});

test.each(["2.4.8", "3.4.4", "3.3.2-amzn-0"])("the job refuses Spark %s by name", (version) => {
  const PYTHONPATH = scratchFolder({ "pyspark.py": `__version__ = "${version}"` });
  const job = fileURLToPath(new URL("../../src/spark/job/earmark_job.py", import.meta.url));
  const { stderr } = spawnSync("python3", [job], { env: { ...process.env, PYTHONPATH }, encoding: "utf8" });
  expect(findCause(stderr)).toContain(`Earmark needs Spark 3.5 or later, but this is Spark ${version}.`);
});
