import { join } from "node:path";
import { expect, test } from "vitest";
import { getClassifierState } from "../../dist/genre/classifier.js";
import { loadModel, writeSample } from "../../dist/index.js";
import { earmark, earmarkJson } from "../support/cli.js";
import { differences, flagsFor, inOneJvm, suiteFolder } from "./support.js";

const folder = suiteFolder();

test("run does the study on a generated folder that only Spark reads, with the local engine's counts", async () => {
  const sample = join(folder, "sample");
  await writeSample(sample, { scale: 0.002 });
  const flags = ["--genre-model", "tree", "--max-depth", "3", "--iterations", "2", "--min-class-size", "2"];
  const study = earmarkJson([
    "run",
    `file://${sample}`,
    ...flags,
    ...flagsFor(inOneJvm),
    "--out",
    join(folder, "spark"),
  ]);
  const local = earmarkJson(["run", sample, ...flags, "--out", join(folder, "local")]);

  const counts = ({ cleaning, genre, recs }) => ({
    cleaning,
    splits: [genre.binary, genre.multiclass].map(({ data, models }) => [
      data.train,
      data.test.counts,
      models[0].balancedCounts,
    ]),
    recs: [recs.data.users, recs.data.items, recs.split],
  });
  expect([study, study.recs, study.genre.binary].map(({ kernel }) => kernel)).toEqual(Array(3).fill("spark"));
  expect(counts(study)).toEqual(counts(local));
  const [own, theirs] = [study, local].map(({ genre }) => genre.binary.models[0]);
  expect(own.decision).toEqual(theirs.decision);
  const [model, localModel] = [await loadModel(own.folder), await loadModel(theirs.folder)];
  const corrections = [model, localModel].map((each) => [...getClassifierState(each).members[0].correction]);
  expect(differences(...corrections, 1e-9)).toEqual([]);
  expect(model.options.engine).toBe("spark");
  const [{ user, recommendations }] = study.recs.models[0].samples;
  expect(recommendations.some(({ title }) => title)).toBe(true);
  expect(earmark(["recs", "recommend", study.recs.models[0].folder, "--user", user]).stdout).toContain(
    "model",
  );
});
