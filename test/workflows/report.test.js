import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { writeSample } from "../../src/datasets/sample/index.js";
import { REPORT_OPENING } from "../../src/report/file.js";
import { compareClassifiers, tuneClassifier } from "../../src/workflows/genre.js";
import { inspect } from "../../src/workflows/inspect/index.js";
import { compareRecommenders, tuneRecommender } from "../../src/workflows/recs.js";
import { formatCommandLine, formatFlags } from "../../src/workflows/report/command-line.js";
import { runStudy } from "../../src/workflows/study/index.js";
import { AWKWARD, playsOf, reportOf, textsIn } from "../report/support.js";
import { earmarkJson } from "../support/cli.js";
import { scratchFile, scratchFolder } from "../support/files.js";

/** The words that a shell would hand to the program. */
const wordsOf = (command) =>
  execFileSync("sh", ["-c", `printf '%s\\n' ${command}`], { encoding: "utf8" })
    .split("\n")
    .slice(0, -1);

describe("the report's file", () => {
  const calls = {
    compareClassifiers,
    tuneClassifier,
    compareRecommenders,
    tuneRecommender,
    runStudy,
    inspect,
  };

  it.each(Object.keys(calls))("is checked by %s before any data is read, and left alone", async (name) => {
    const report = scratchFile("notes.html", "<!doctype html>mine");
    await expect(calls[name]("absent", { report })).rejects.toThrow(/notes.html is not an Earmark report/);
    expect(readFileSync(report, "utf8")).toBe("<!doctype html>mine");
  });

  it("cannot be a folder, lie under a file or lie in the model's folder", async () => {
    const folder = scratchFolder({ file: "" });
    const train = (report) => compareRecommenders("absent", { report, out: join(folder, "model") });
    await expect(train(scratchFolder())).rejects.toThrow(/is a folder/);
    await expect(train(join(folder, "file/report.html"))).rejects.toThrow(/part of that path is a file/);
    await expect(train(join(folder, "model/report.html"))).rejects.toThrow(/must lie apart from/);
  });

  it("replaces an earlier report only when the job ends well, and leaves no draft", async () => {
    const folder = scratchFolder({ "report.html": `${REPORT_OPENING}earlier` });
    const report = join(folder, "report.html");
    const stopper = new AbortController();
    const onProgress = ({ step }) => step === "Writing the report" && stopper.abort();
    await expect(inspect(playsOf(AWKWARD), { report, onProgress, signal: stopper.signal })).rejects.toThrow(
      /abort/,
    );
    expect(readFileSync(report, "utf8")).toBe(`${REPORT_OPENING}earlier`);
    await inspect(playsOf(AWKWARD), { report });
    expect(readFileSync(report, "utf8")).toContain("Song popularity");
    expect(readdirSync(folder)).toEqual(["report.html"]);
  });
});

describe("the command in a report", () => {
  it("spells each kind of option as its flag", () => {
    const options = {
      model: ["als", "auto"],
      blend: false,
      history: false,
      strict: false,
      explicit: true,
      items: [{}],
      grid: { minLeaf: [1, 2] },
    };
    expect(formatCommandLine({ command: "recs tune", source: "my plays.csv", options })).toEqual({
      command:
        "earmark recs tune 'my plays.csv' --model als,auto --no-blend --no-history --explicit --items TABLE --grid min-leaf=1,2",
      hasPlaceholders: true,
    });
  });

  it("has no flag for a switch at its default, and joins a model's lists", () => {
    const options = { blend: true, nonnegative: false, loss: true, reg: null, hidden: [8, 4] };
    expect(formatFlags(options)).toBe("--loss --hidden 8,4");
  });

  it("leaves out Spark's settings", () => {
    const options = { engine: "spark", sparkConf: ["spark.hadoop.fs.s3a.secret.key=invented"] };
    expect(formatCommandLine({ command: "run", options }).command).toBe("earmark run --engine spark");
  });

  it.each(AWKWARD)("hands %s through a shell unchanged", (target) => {
    const { command } = formatCommandLine({ command: "run", options: { target } });
    expect(wordsOf(command)).toEqual(["earmark", "run", "--target", target]);
  });

  it("gives a study's findings again, in a report that says the data is generated", async () => {
    const [data, cwd] = [scratchFolder(), scratchFolder()];
    await writeSample(data, { scale: 0.002 });
    const options = {
      genreModel: ["tree"],
      target: "Pop_Rock",
      factors: 4,
      alpha: 10,
      catalogue: false,
      minSongs: 5,
      seed: 7,
      unplayed: false,
    };
    const { written, page } = await reportOf((report) => runStudy(data, { ...options, report }));
    expect(textsIn(page, "li")).toEqual(expect.arrayContaining(written.findings));
    expect(textsIn(page, "p")).toContain("This data is generated. Its figures say nothing about real music.");
    const again = earmarkJson(wordsOf(textsIn(page, "code")[0]).slice(1, -2), { cwd });
    expect(again.findings).toEqual(written.findings);
    expect(textsIn(readFileSync(join(cwd, again.report), "utf8"), "h2")).toEqual(textsIn(page, "h2"));
  });
});
