import { execFileSync, spawn } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { pythonEnvironment } from "../../../scripts/python-environment.js";
import { Graph } from "../../../src/export/graph/graph.js";
import * as op from "../../../src/export/graph/ops.js";
import { writeModel } from "../../../src/export/onnx/model.js";
import { exportModel } from "../../../src/workflows/export.js";
import { trainClassifier } from "../../../src/workflows/genre.js";
import { world } from "../../recs/unplayed/world.js";
import { scratchFolder } from "../../support/files.js";
import * as genre from "../classifiers.js";
import * as recs from "../recommenders.js";
import { largestGap, readJson } from "../support.js";

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

let python, runner, answers;
beforeAll(() => {
  const bin =
    process.env.EARMARK_PYTHON_BIN ?? pythonEnvironment(pathOf(".venv"), pathOf("requirements.txt"));
  python = join(bin, "python");
  runner = spawn(python, [pathOf("run_model.py")], { stdio: ["pipe", "pipe", "inherit"] });
  answers = createInterface(runner.stdout)[Symbol.asyncIterator]();
});
afterAll(() => void runner?.stdin.end());

/** Has the ONNX checker pass the folder's model, and ONNX Runtime run it on each of `feeds`. */
async function runModel(folder, feeds) {
  const spell = (_key, value) => (typeof value === "number" && !Number.isFinite(value) ? `${value}` : value);
  runner.stdin.write(`${JSON.stringify({ path: join(folder, "model.onnx"), feeds }, spell)}\n`);
  const answer = JSON.parse((await answers.next()).value);
  if (answer.error) throw new Error(answer.error);
  return answer;
}

function runReadme(folder) {
  const [, code] = /```python\n(.*?)```/s.exec(readFileSync(join(folder, "README.md"), "utf8"));
  const quiet = "import onnxruntime\nonnxruntime.disable_telemetry_events()\n";
  return execFileSync(python, ["-c", quiet + code], { cwd: folder, encoding: "utf8" });
}

describe("a classifier in ONNX Runtime", () => {
  it.each(genre.graphClassifiers)("gives Earmark's probabilities: %s", async (_name, options) => {
    const { classifier, folder, about } = await genre.exported(options, "onnx");
    const tracks = genre.hardTracks(classifier);
    const { probabilities } = await genre.earmarkPredictions(classifier, tracks);
    const rows = genre.rowsOf(tracks, about.features);
    const { results } = await runModel(folder, [{ features: rows }, { features: [rows[0]] }]);
    expect(largestGap(results[0].probabilities, probabilities)).toBeLessThan(1e-5);
    expect(largestGap(results[1].probabilities, [probabilities[0]])).toBeLessThan(1e-5);
  });

  const stamped = genre.training.map((track) => ({ ...track, energy: 1e5 + track.energy }));

  it.each([
    ["an svm with thousands of support vectors", genre.generatedTracks(4000, 3), { model: "svm" }],
    ["a feature whose mean is far larger than its spread", stamped, { columns: ["energy"] }],
  ])("keeps the digits of %s", async (_name, training, options) => {
    const classifier = await trainClassifier(training, { ...options, holdout: 0, threads: 1 });
    const { folder } = await exportModel(classifier, { to: "onnx", out: scratchFolder() });
    const tracks = [...training.slice(0, 200), genre.blank];
    const { probabilities } = await genre.earmarkPredictions(classifier, tracks);
    const rows = genre.rowsOf(tracks, readJson(folder, "earmark.json").features);
    const { results } = await runModel(folder, [{ features: rows }]);
    expect(largestGap(results[0].probabilities, probabilities)).toBeLessThan(1e-5);
  });

  it("says what its columns are, and its README's code runs", async () => {
    const { classifier, folder, about } = await genre.exported({}, "onnx");
    const { signature, metadata } = await runModel(folder, []);
    expect(readdirSync(folder).sort()).toEqual(["README.md", "earmark.json", "model.onnx"]);
    expect(signature).toEqual({
      features: ["tensor(float)", [null, 6]],
      probabilities: ["tensor(float)", [null, 3]],
    });
    expect(JSON.parse(metadata.classes)).toEqual(classifier.classes);
    expect(JSON.parse(metadata.features)).toEqual(about.features);
    expect(runReadme(folder)).toMatch(/'Rock': 0\.\d+/);
  });
});

describe("a recommender in ONNX Runtime", () => {
  const exported = (options, content) => recs.exported(options, { to: "onnx", ...content });

  async function expectSameLists({ recommender, folder, about }, requests) {
    const feeds = requests.map((request) => ({ k: 10, ...request }));
    const { results } = await runModel(folder, feeds);
    feeds.forEach((feed, at) =>
      recs.expectSameList(results[at], recs.earmarkList(recommender, about, feed), about, feed.k, 1e-5),
    );
    return results;
  }

  it.each(recs.graphRecommenders)("gives Earmark's lists: %s", async (_name, options) => {
    const result = await exported(options);
    await expectSameLists(result, recs.hardRequests(result.about));
  });

  it("lists unplayed songs", async () => {
    const result = await exported({ ...recs.als, ...world() });
    const { recommender, about } = result;
    const request = { history: [3, 200, 259], values: [4, 4, 4], k: 100 };
    const [{ newItems, newScores }] = await expectSameLists(result, [request]);
    const history = request.history.map((song) => ({ item: about.items[song], value: 4 }));
    const expected = recommender.recommend({ history }, { new: true, k: 100, balance: false });
    recs.expectSameList({ items: newItems, scores: newScores }, expected, about, 100, 1e-5);
  });

  it("breaks ties as Earmark does", async () => {
    const result = await exported({ model: "item-knn", neighbours: 2 });
    const request = { history: [3], values: [1], k: 40 };
    const [{ items }] = await expectSameLists(result, [request]);
    const expected = recs.earmarkList(result.recommender, result.about, request).slice(0, 40);
    expect(items.map((song) => result.about.items[song])).toEqual(expected.map(({ item }) => item));
  });

  it("answers for a trained user, and its README's code runs", async () => {
    const result = await exported(recs.als, { users: true });
    const { about, folder } = result;
    const heard = recs.generatedPlays().filter(({ user }) => user === about.users[4]);
    const history = [...new Set(heard.map(({ item }) => about.items.indexOf(item)))];
    const values = history.map(() => 1);
    await expectSameLists(result, [
      { history, values, user: 4 },
      { history, values, user: -1 },
    ]);
    expect(runReadme(folder).match(/^song-\d+ /gm)).toHaveLength(10);
  });
});

describe("an operation that ONNX lacks", () => {
  async function runGraph(build, feeds) {
    const graph = new Graph();
    graph.output("y", build(graph), [-1]);
    const folder = scratchFolder();
    await writeModel(graph, folder, {});
    return (await runModel(folder, feeds)).results.map(({ y }) => y);
  }

  it("log1p keeps the digits of small numbers", async () => {
    const x = [0, ...fc.sample(fc.float({ min: 2 ** -100, max: 2 ** 100, noNaN: true }), 500)];
    const [y] = await runGraph((graph) => op.log1p(graph.input("x", "float32", [-1])), [{ x }]);
    x.forEach((value, at) => expect(Math.abs(y[at] - Math.log1p(value))).toBeLessThanOrEqual(1e-6 * y[at]));
  });

  it("upperBound counts the entries at or below each value", async () => {
    const feeds = fc.sample(fc.array(fc.nat(20), { minLength: 1 }), 50).map((entries) => ({
      sorted: entries.sort((a, b) => a - b),
      values: [...Array(Math.max(...entries) + 1).keys()],
    }));
    const build = (graph) =>
      op.upperBound(graph.input("sorted", "int32", [-1]), graph.input("values", "int32", [-1]));
    expect(await runGraph(build, feeds)).toEqual(
      feeds.map(({ sorted, values }) => values.map((value) => sorted.filter((each) => each <= value).length)),
    );
  });
});
