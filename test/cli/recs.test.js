import { expect, test } from "vitest";
import { twoCamps } from "../recs/plays.js";
import { earmark, earmarkJson } from "../support/cli.js";
import { scratchFolder } from "../support/files.js";

const csv = (header, rows) => [header, ...rows.map((row) => row.join(","))].join("\n");

test("a model is trained, printed and used from the command line", () => {
  const cwd = scratchFolder({
    "plays.csv": csv("user,item,plays", twoCamps()),
    "items.csv": csv("id,title,artist", [
      ["b1", "=Sum", "Band"],
      ["b2", "Second", "Band"],
      ["b3", "Third", "Band"],
    ]),
    "mine.csv": csv("artist,title", [
      ["band", "second"],
      ["band", "third"],
      ["Other", "Tune"],
    ]),
    "pairs.csv": csv("user,item", [
      ["u0", "a1"],
      ["nobody", "a1"],
    ]),
  });
  const trained = earmark(["recs", "train", "plays.csv", "--items", "items.csv", "--factors", "2"], { cwd });
  expect(trained.stdout).toMatch(
    /320 rows, 40 users, 30 songs[^]*popular \(baseline\)[^]*ndcg@10[^]*Held out \(2\)[^]*Saved to models.recs/,
  );

  const mine = earmark(
    ["recs", "recommend", "models/recs", "--history", "mine.csv", "-k", "13", "--format", "csv"],
    { cwd },
  );
  expect(mine.stderr).toMatch(/Matched 2 of the history's 3 songs.*"Other - Tune"/);
  expect(mine.stdout).toMatch(
    /^user,item,rank,score,source,title,artist\n[^]*,b1,\d+,[\d.]+,fold-in,'=Sum,Band\n/,
  );

  expect(earmarkJson(["recs", "predict", "models/recs", "pairs.csv"], { cwd })).toEqual([
    { user: "u0", item: "a1", score: expect.any(Number) },
    { user: "nobody", item: "a1", score: null },
  ]);

  const unsaid = earmark(["recs", "recommend", "models/recs"], { cwd });
  expect([unsaid.status, unsaid.stderr]).toEqual([
    2,
    "error: Pass exactly one of --user, --all or --history.\n",
  ]);
  const unknown = earmark(["recs", "audience", "models/recs", "--item", "nothing"], { cwd });
  expect([unknown.status, unknown.stdout]).toEqual([1, ""]);
});
