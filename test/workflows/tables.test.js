import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { parquetReadObjects } from "hyparquet";
import { SaxesParser } from "saxes";
import { describe, expect, it } from "vitest";
import { evaluateClassifier, evaluateRecommender } from "../../src/workflows/evaluate.js";
import { compareClassifiers, trainClassifier, tuneClassifier } from "../../src/workflows/genre.js";
import { compareRecommenders, trainRecommender, tuneRecommender } from "../../src/workflows/recs.js";
import { batchRows, writeDataTable } from "../../src/workflows/tables/data-table.js";
import { toPlainRows } from "../../src/workflows/tables/numbers.js";
import { formatGenreTraining } from "../../src/workflows/text/genre/training.js";
import { collectTables, formatTable, formatTitle } from "../../src/workflows/text/table.js";
import { generatedTracks } from "../export/classifiers.js";
import { generatedPlays } from "../export/recommenders.js";
import { AWKWARD, textsIn, tracksOf } from "../report/support.js";
import { scratchFolder } from "../support/files.js";

/** For files with no quoted field. */
function readCsv(folder, name) {
  const text = readFileSync(join(folder, `${name}.csv`), "utf8");
  const [header, ...lines] = text
    .trimEnd()
    .split("\n")
    .map((line) => line.split(","));
  return lines.map((cells) => Object.fromEntries(header.map((column, at) => [column, cells[at]])));
}

const mean = (values) => values.reduce((total, value) => total + Number(value), 0) / values.length;
const pairsOf = (rows) => rows.map(({ user, item, plays }) => `${user} ${item} ${plays}`).sort();
const tracks = generatedTracks(200, 1);

describe("the tables of classifiers", () => {
  it("hold the rows that give the scores again, every printed table and every chart", async () => {
    const [tables, report] = [scratchFolder(), join(scratchFolder(), "report.html")];
    const { result } = await compareClassifiers(tracks, { model: ["logistic", "tree"], tables, report });
    expect(result.tables).toBe(tables);
    readCsv(tables, "features").forEach(({ id, genre, tempo, area }, row) => {
      expect([id, genre, tempo]).toEqual([tracks[row].id, tracks[row].genre, `${tracks[row].tempo ?? ""}`]);
      expect(Math.fround(area)).toBe(Math.fround(tracks[row].area));
    });
    const split = readCsv(tables, "split");
    expect(split.map(({ id }) => id).sort()).toEqual(tracks.map(({ id }) => id).sort());
    const heldOut = split.filter((row) => row.split === "test").map(({ id }) => id);
    for (const [at, { name, metrics, intervals }] of result.models.entries()) {
      const rows = readCsv(tables, "predictions").filter(({ model }) => model === name);
      expect(rows.map(({ id }) => id)).toEqual(heldOut);
      expect(mean(rows.map(({ label, predicted }) => label === predicted))).toBeCloseTo(metrics.accuracy, 9);
      const scores = readCsv(tables, "test-scores")[at];
      expect(Number(scores.AUROC)).toBeCloseTo(metrics.auroc, 3);
      expect(Number(scores["AUROC high"])).toBeCloseTo(intervals.auroc[1], 2);
    }
    const first = readCsv(tables, "predictions").slice(0, heldOut.length);
    expect(mean(first.map((row) => -Math.log(row[row.label])))).toBeCloseTo(
      result.models[0].metrics.logLoss,
      6,
    );

    const files = readdirSync(tables);
    const printed = formatGenreTraining(result).match(/^─/gm).length;
    expect(files.filter((name) => /^(?!chart-).*\.csv$/.test(name))).toHaveLength(3 + printed);
    const charts = readFileSync(report, "utf8").match(/<figure/g).length;
    expect(files.filter((name) => name.endsWith(".svg"))).toHaveLength(charts);
  });

  it("keep awkward names as text, in file names, cells and charts", async () => {
    const tables = scratchFolder();
    const genres = ["=1+1", "../../x", AWKWARD[1], "東".repeat(100), "id"];
    await tuneClassifier(tracksOf(genres), { grid: { reg: [0.1, 1] }, folds: 2, tables });
    const files = readdirSync(tables);
    expect(files).toContain("tuning.csv");
    expect(files.filter((name) => !/^[\p{L}\d-]+\.(csv|svg|json)$/u.test(name))).toEqual([]);
    const predictions = readFileSync(join(tables, "predictions.csv"), "utf8");
    expect(predictions).toMatch(/^model,id,label,predicted,.*,'=1\+1,id-2,/);
    expect(predictions).not.toMatch(/,=/);
    for (const name of files.filter((each) => each.endsWith(".svg"))) {
      const svg = readFileSync(join(tables, name), "utf8");
      expect(svg).toMatch(/^<svg xmlns="http:\/\/www.w3.org\/2000\/svg"/);
      new SaxesParser().write(svg).close();
    }
  });

  it("mark a saved model's training rows, which its report leaves out", async () => {
    const [tables, report] = [scratchFolder(), join(scratchFolder(), "report.html")];
    const model = await trainClassifier(tracks, { model: "tree", target: "Rap", minLeaf: 1 });
    await evaluateClassifier(model, tracks, { tables, report });
    const fresh = readCsv(tables, "predictions").filter(({ isTrainingRow }) => isTrainingRow === "false");
    expect(mean(fresh.map(({ label, predicted }) => label === predicted))).toBeCloseTo(
      model.metrics.accuracy,
      9,
    );
    const [finding] = textsIn(readFileSync(report, "utf8"), "li");
    expect(finding).toContain(`Rap against the rest: tree has an AUROC of ${model.metrics.auroc.toFixed(3)}`);
  });
});

describe("the tables of recommenders", () => {
  it("hold the cleaned plays, their split, and the lists that give the scores again", async () => {
    const tables = scratchFolder();
    const { result } = await compareRecommenders(generatedPlays(), {
      model: ["als", "item-knn"],
      factors: 4,
      minListeners: 9,
      tables,
    });
    const [plays, train, test] = ["plays", "split-train", "split-test"].map((name) => readCsv(tables, name));
    expect([plays.length, test.length]).toEqual([result.data.pairs, result.split.testPairs]);
    expect(pairsOf([...train, ...test])).toEqual(pairsOf(plays));
    const heldOut = new Set(test.map(({ user, item }) => user + item));
    for (const { name, metrics } of result.models) {
      const rows = readCsv(tables, "predictions").filter(({ model }) => model === name);
      expect(rows.map(({ isHeldOut }) => isHeldOut)).toEqual(
        rows.map(({ user, item }) => `${heldOut.has(user + item)}`),
      );
      expect(mean(rows.map(({ isHeldOut }) => isHeldOut === "true"))).toBeCloseTo(metrics["precision@10"], 9);
    }
    const median = result.data.beforeFilter.playsPerUser.quartiles[2];
    expect(readCsv(tables, "quartiles")[2]).toMatchObject({
      Activity: "Plays per user",
      Median: `${median}`,
    });

    // The split's own files give the same score to a saved model, and its tables replace these.
    const model = await trainRecommender(train, { model: "popular", holdout: 0 });
    const { metrics } = await evaluateRecommender(model, test, { tables });
    const lists = readCsv(tables, "predictions");
    expect(mean(lists.map(({ isHeldOut }) => isHeldOut === "true"))).toBeCloseTo(metrics["precision@10"], 9);
    expect(existsSync(join(tables, "split-test.csv"))).toBe(false);
  });

  it("hold predicted ratings", async () => {
    const tables = scratchFolder();
    const options = { explicit: true, factors: 2, grid: { reg: [0.1, 1] }, folds: 2, tables };
    const { result } = await tuneRecommender(generatedPlays({ explicit: true }), options);
    const errors = readCsv(tables, "predictions").map(({ rating, predicted }) => (rating - predicted) ** 2);
    expect(Math.sqrt(mean(errors))).toBeCloseTo(result.models[0].metrics.rmse, 5);
  });

  it("name the right users where whole users are held out", async () => {
    const tables = scratchFolder();
    await trainRecommender(generatedPlays(), {
      model: "popular",
      split: "liang",
      minListeners: 1,
      minSongs: 1,
      tables,
    });
    const linesOf = (name) => readCsv(tables, name).map((row) => Object.values(row).join());
    const parts = ["split-train", "split-fold-in", "split-test"].flatMap(linesOf);
    expect(linesOf("plays")).toEqual(expect.arrayContaining(parts));
    expect(new Set(parts).size).toBe(parts.length);
  });
});

describe("the folder of tables", () => {
  it("is refused before training if it holds other files, or lies in a model", async () => {
    const parent = scratchFolder({ "mine/plays.csv": "mine" });
    const out = join(parent, "model");
    const train = (tables, report) =>
      compareClassifiers(tracks, { out, tables: join(parent, tables), report });
    await expect(train("mine")).rejects.toThrow(/left alone\. Pass a new or empty folder as `tables`/);
    await expect(train("model/tables")).rejects.toThrow(/tables must lie apart from/);
    await expect(train("new", join(parent, "new/report.html"))).rejects.toThrow(/report must lie apart from/);
    expect(readdirSync(parent)).toEqual(["mine"]);
  });

  it("writes a table too long for a spreadsheet as Parquet", async () => {
    const path = join(scratchFolder(), "long");
    const rows = Array.from({ length: 7 }, (_, at) => [`é${at}`, at, at % 2 ? null : 0.5, at > 3]);
    const columns = Object.entries({ id: "text", rank: "integer", score: "float32", isHit: "boolean" });
    // The format follows from the count that a table declares.
    await writeDataTable({ name: "long", columns, rowCount: 2e6, batches: () => batchRows(rows) }, path, {});
    const file = new Uint8Array(readFileSync(`${path}.parquet`)).buffer;
    expect((await parquetReadObjects({ file })).map(Object.values)).toEqual(rows);
  });
});

describe("a printed table", () => {
  it("is collected under its title, unless the text leaves it out", () => {
    const tables = collectTables(() => {
      formatTable(["Unused"], []);
      const parts = [
        formatTitle("All"),
        formatTable(["A"], [[1]]),
        formatTitle("Part"),
        formatTable(["B"], [], "b"),
      ];
      return parts.join("\n");
    });
    expect(tables.map(({ title, name }) => [title, name])).toEqual([
      [undefined, "A"],
      ["Part", "b"],
    ]);
  });

  it("has plain numbers in its file", () => {
    const header = ["Genre", "AUROC [95%]", "Share", "Loss", "Rows", "Id"];
    const rows = [
      ["1.10", "0.9000 [0.850, 0.950]", "7.7%", "-1.5e-7 ± 0.25", "1,841 (50%)", "007"],
      ["2", "n/a", "", "3", 12, "12"],
    ];
    const { columns, batches } = toPlainRows(header, rows);
    expect(columns.join()).toBe(
      "Genre,AUROC,AUROC low,AUROC high,Share (%),Loss,Loss deviation,Rows,Rows (%),Id",
    );
    expect(batches[0].map((row) => row.join())).toEqual([
      "1.10,0.9,0.85,0.95,7.7,-1.5e-7,0.25,1841,50,007",
      "2,,,,,3,,12,,12",
    ]);
  });

  it("gives back any number as it was printed", () => {
    const property = fc.property(fc.double({ min: -1e12, max: 1e12, noNaN: true }), (value) => {
      const texts = [value.toFixed(4), value.toExponential(2), Math.round(value).toLocaleString("en")];
      const [[, ...numbers]] = toPlainRows(["", "a", "b", "c"], [["row", ...texts]]).batches[0];
      expect(numbers).toEqual([Number(texts[0]), Number(texts[1]), Math.round(value)]);
    });
    fc.assert(property);
  });
});
