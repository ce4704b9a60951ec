import { readFileSync } from "node:fs";
import { join } from "node:path";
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
    /^als scores .* clearly better than[^]*popular \(baseline\)[^]*ndcg@10[^]*320 rows, 40 users, 30 songs[^]*Held out \(2\)[^]*Saved to models.recs/,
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

test("lists are filtered, playlists written and the model updated from the command line", () => {
  const cwd = scratchFolder({
    "plays.csv": csv("user,item,plays", twoCamps()),
    "items.csv": csv(
      "id,title,artist,path",
      [1, 2, 3].map((n) => [`b${n}`, `Tune ${n}`, `Band ${n}`, `${n}.mp3`]),
    ),
    "only.txt": "a1\na2\na3\na4\n",
    "exclude.txt": "a2\nunknown7\n",
    "strange.txt": "x1\nx2\n",
    "new.csv": csv("user,item,plays", [
      ["newcomer", "b1", 2],
      ["newcomer", "c1", 1],
    ]),
  });
  const recs = (...args) => earmark(["recs", ...args], { cwd });
  recs("train", "plays.csv", "--items", "items.csv", "--model", "popular", "--holdout", "0", "--out", "m");

  const filters = ["--only", "only.txt", "--exclude", "exclude.txt", "--repeats", "--offset", "1"];
  const page = earmarkJson(["recs", "recommend", "m", "--user", "u0", "--history", "only.txt", ...filters], {
    cwd,
  });
  expect(page.map(({ user, item, rank }) => [user, /^a[134]$/.test(item), rank])).toEqual([
    ["u0", true, 2],
    ["u0", true, 3],
  ]);

  const strange = recs("recommend", "m", "--history", "strange.txt");
  expect([strange.status, strange.stdout]).toEqual([1, ""]);
  expect(strange.stderr).toMatch(/none of the 2 songs in strange.txt/);

  const playlist = recs(
    "radio",
    "m",
    "--item",
    "Tune 1",
    "--skip",
    "b3",
    "--audio",
    "music",
    "--format",
    "m3u",
  );
  expect(playlist.stdout).toBe(`#EXTM3U\n#EXTINF:-1,Band 2 - Tune 2\n${join("music", "2.mp3")}\n`);

  expect(earmarkJson(["recs", "update", "m", "new.csv", "--remove-users", "u39"], { cwd })).toMatchObject({
    added: { users: 1, items: 1 },
    removed: { users: 1, items: 0 },
    total: { users: 40, items: 31, pairs: 314 },
  });
  expect(readFileSync(join(cwd, "m", "arrays.bin"), "latin1")).toMatch(/u38newcomer/);
});
