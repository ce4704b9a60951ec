import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { exportModel } from "../../src/workflows/export.js";
import { trainClassifier } from "../../src/workflows/genre.js";
import { earmark, earmarkJson } from "../support/cli.js";
import { scratchFolder } from "../support/files.js";
import { generatedTracks } from "./classifiers.js";

let classifier;
beforeAll(async () => {
  classifier = await trainClassifier(generatedTracks(60, 1), { holdout: 0, threads: 1 });
});
const write = (options) => exportModel(classifier, { to: "tfjs", threads: 1, ...options });

describe("an export's folder", () => {
  it("replaces an earlier export, whatever its format", async () => {
    const out = scratchFolder();
    await write({ out });
    await write({ out, to: "mljs" });
    expect(readdirSync(out).sort()).toEqual(["README.md", "earmark.json", "model.json"]);
  });

  it("has a whole page, with every file that the page loads", async () => {
    const out = scratchFolder();
    await write({ out });
    const page = readFileSync(join(out, "index.html"), "utf8");
    expect(page).toMatch(/<title>Genre classifier<.*<h1>Genre classifier<.*<main.*<\/main>\s*<\/body>/s);
    const loaded = Array.from(page.matchAll(/(?:src|href)="([^":]+)"/g), ([, name]) => name);
    expect(loaded.map((name) => existsSync(join(out, name)))).toEqual(Array(5).fill(true));
  });

  it.each(["notes.txt", "tfjs/mine.js"])("is left alone once it holds %s", async (name) => {
    const out = scratchFolder();
    await write({ out });
    writeFileSync(join(out, name), "mine");
    await expect(write({ out })).rejects.toThrow("not part of an Earmark export");
    expect(readFileSync(join(out, name), "utf8")).toBe("mine");
  });

  it.each(["{", "null", '{ "files": [] }'])("is never one whose earmark.json is %s", async (text) => {
    await expect(write({ out: scratchFolder({ "earmark.json": text }) })).rejects.toThrow("left alone");
  });

  it("does not appear when the job is stopped", async () => {
    const parent = scratchFolder();
    const signal = AbortSignal.abort(new Error("stopped"));
    await expect(write({ out: join(parent, "web"), signal })).rejects.toThrow("stopped");
    expect(readdirSync(parent)).toEqual([]);
  });

  it.each([
    [{ to: "coreml" }, /to must be tfjs/],
    [{ out: undefined }, /out must be text, but is missing/],
    [{ users: true }, /users applies to recommenders/],
    [{ quantise: true }, /quantise does not apply/],
  ])("is not written for the options %j", async (options, message) => {
    const out = join(scratchFolder(), "web");
    await expect(write({ out, ...options })).rejects.toThrow(message);
    expect(existsSync(out)).toBe(false);
  });

  it.each([undefined, {}, { kind: "genre" }, { kind: "recs" }])(
    "is not written for the model %j",
    async (model) => {
      await expect(exportModel(model, { to: "tfjs", out: scratchFolder() })).rejects.toMatchObject({
        name: "UsageError",
      });
    },
  );
});

describe("earmark export", () => {
  it("exports a saved model, and never onto itself", async () => {
    const cwd = scratchFolder();
    await classifier.save(join(cwd, "model"));
    const result = earmarkJson(["export", "model", "--to", "tfjs", "--out", "web"], { cwd });
    expect(result).toMatchObject({ kind: "genre", name: "logistic", to: "tfjs", folder: "web" });
    expect(result.files.map(({ name }) => name)).toEqual(
      expect.arrayContaining(["model.json", "index.html"]),
    );
    const { status, stderr } = earmark(["export", "model", "--to", "tfjs", "--out", "model"], { cwd });
    expect([status, stderr]).toEqual([1, expect.stringContaining("left alone")]);
  });
});
