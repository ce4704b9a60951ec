import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { trainRecommender } from "../../src/index.js";
import { playsOf, twoCamps } from "../recs/plays.js";
import { earmark, earmarkJson } from "../support/cli.js";
import { scratchFolder } from "../support/files.js";

test("saved models are compared, scored by user, and kept from a worse one", async () => {
  const cwd = scratchFolder();
  const [late, early] = [0, 1].map((side) => twoCamps().filter((_, at) => Math.sign(at % 4) === side));
  for (const model of ["popular", "item-knn"])
    await trainRecommender(playsOf(early), { model, holdout: 0, threads: 1, out: join(cwd, model) });
  const write = (name, rows) => writeFileSync(join(cwd, name), `user,item,plays\n${rows.join("\n")}\n`);
  write("late.csv", late);
  write("short.csv", early.slice(0, 12));
  const call = (line) => [["recs", ...line.split(" "), "--threads", "1"], { cwd }];

  const { metric, users, interval } = earmarkJson(...call("compare popular item-knn --test late.csv"));
  expect([metric, users, interval[0] > 0]).toEqual(["ndcg@10", 40, true]);
  expect(earmark(...call("evaluate popular late.csv --per-user users.csv --all-metrics")).stdout).toMatch(
    /auroc/,
  );
  const lines = readFileSync(join(cwd, "users.csv"), "utf8").trim().split("\n");
  expect([lines.length, lines[0], lines[1]]).toEqual([
    41,
    expect.stringMatching(/^user,.*,ndcg@10,/),
    expect.stringMatching(/^u0,6,2,/),
  ]);
  expect(earmark(...call("train short.csv --model popular --out popular --unless-worse"))).toMatchObject({
    status: 3,
    stderr: expect.stringContaining("lost 38 of the old model's 40 users"),
  });
});
