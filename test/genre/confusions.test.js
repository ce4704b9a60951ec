import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { formatGenreTraining } from "../../src/workflows/text/genre/training.js";
import { auroc, compareClassifiers, runStudy, writeSample } from "../../src/index.js";
import { figureIn, reportOf, textsIn } from "../report/support.js";
import { scratchFolder } from "../support/files.js";
import { tracks } from "./tracks.js";

// Folk lies far away, so only Pop and Rap, which `x` parts, can be confused.
const more = ({ track_id, genre, y }) => ({ y: genre === "Folk" ? y + 20 : y, title: `<${track_id}>` });
const train = tracks({ Pop: 60, Rap: 60, Folk: 30 }, { gap: 1.5, more });
const held = tracks({ Pop: 40, Rap: 40, Folk: 10 }, { gap: 1.5, more, seed: 2 });

test("the report shows what parts a confused pair, and names the surest mistakes", async () => {
  const { written, page } = await reportOf((report) => compareClassifiers(train, { test: held, report }));
  const [pair, ...rest] = written.result.models[0].confusions;
  expect([pair.genres.toSorted(), rest]).toEqual([["Pop", "Rap"], []]);

  const [{ feature, auroc: area, edges, shares }] = pair.features;
  const both = train.filter(({ genre }) => genre !== "Folk");
  const isRap = both.map(({ genre }) => Number(genre === "Rap"));
  expect([feature, area]).toEqual([
    "x",
    expect.closeTo(
      auroc(
        isRap,
        both.map(({ x }) => x),
      ),
      6,
    ),
  ]);
  const inBin = train.filter(({ genre, x }) => genre === pair.genres[0] && x >= edges[3] && x < edges[4]);
  expect(shares[0][3]).toBeCloseTo(inBin.length / 60, 9);

  const wrong = (await written.models[0].predict(held))
    .filter(({ genre }, at) => genre !== held[at].genre)
    .sort((a, b) => b.probabilities[b.genre] - a.probabilities[a.genre]);
  expect(pair.rows).toBe(wrong.length);
  expect(pair.mistakes.map(({ id }) => id)).toEqual(wrong.slice(0, 5).map(({ id }) => id));

  const figure = figureIn(page, `${pair.genres.join(" or ")}: x`);
  expect(textsIn(figure, "text")).toEqual(expect.arrayContaining(["Pop", "Rap"]));
  expect(textsIn(page, "td")).toContain(`<${wrong[0].id}> (${wrong[0].id})`);
});

test("a study names its mistakes from unique_tracks.txt", async () => {
  const { folder, paths } = await writeSample(scratchFolder(), { scale: 0.001 });
  const { genre } = await runStudy(folder, { only: "genre", genreModel: "tree", importanceRows: 10 });
  const [{ id, artist, title }] = genre.multiclass.models[0].confusions[0].mistakes;
  const line = readFileSync(paths.tracks, "utf8")
    .split("\n")
    .find((each) => each.startsWith(id));
  expect(line.split("<SEP>").slice(2)).toEqual([artist, title]);
});

test("a printed matrix has names on its columns, cut to fit but never alike", async () => {
  const names = Array.from({ length: 8 }, (_, at) => `${"abcdefgh"[at]} rather long genre`);
  const sizes = Object.fromEntries(
    [...names, "Progressive Rock", "Progressive Rap"].map((name) => [name, 5]),
  );
  const text = formatGenreTraining((await compareClassifiers(tracks(sizes))).result);
  const heading = text.split("\n").find((line) => line.startsWith("Counts"));
  expect(heading.length).toBeLessThanOrEqual(120);
  expect(heading).toMatch(/Progressive Ra\S* +Progressive Ro\S* +a rat….*h rat…/);
});
