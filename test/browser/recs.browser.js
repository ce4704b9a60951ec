import { expect, it } from "vitest";
import { getRow } from "../../src/compute/sparse.js";
import { getEngine } from "../../src/recs/recommender.js";
import { exportModel } from "../../src/workflows/export.js";
import { trainRecommender } from "../../src/workflows/recs.js";
import { earmarkList, expectSameList, generatedPlays } from "../export/recommenders.js";
import { backends, loadGraph, readJson, readmeCode, recommend, tf, useBackend } from "../export/support.js";
import { describeOnRealData, realData, scratchFolder } from "../support/files.js";
import { cellsOf, runInPage, runReadme, useChromium } from "./chromium.js";

const openPage = useChromium();
const LISTENERS = 25;

async function exported(plays, options, content) {
  const recommender = await trainRecommender(plays, { holdout: 0, ...options });
  const { folder } = await exportModel(recommender, { to: "tfjs", out: scratchFolder(), ...content });
  return { recommender, folder, about: readJson(folder, "earmark.json") };
}

describeOnRealData("real histories, folded in", () => {
  it.each([
    ["lastfm-train.tsv", {}],
    ["taste-train.tsv.gz", { factors: 32 }],
    ["lastfm-train.tsv", { rules: "spark" }],
    ["lastfm-train.tsv", { nonnegative: true, factors: 32, iterations: 5 }],
    ["movielens-train.csv", { explicit: true }],
    ["lastfm-train.tsv", { model: "item-knn" }],
    ["lastfm-train.tsv", { model: "ease", minListeners: 5 }],
    ["lastfm-train.tsv", { model: "auto", choice: "0.5 als factors=16 + 0.5 item-knn" }],
  ])("get Earmark's top 10 on cpu, wasm and Chromium: %s %j", async (file, options) => {
    const { recommender, folder, about } = await exported(realData("splits", file), options);
    const { histories } = getEngine(recommender).state;
    const requests = Array.from({ length: LISTENERS }, (_, at) => {
      const { indices, values } = getRow(histories, Math.floor((at * histories.rows) / LISTENERS));
      return { history: [...indices], values: [...values] };
    });
    const lists = { chromium: await runInPage(await openPage(folder), recommend, requests) };
    for (const backend of backends) {
      await useBackend(backend);
      const model = loadGraph(folder);
      lists[backend] = requests.map((request) => recommend(tf, model, request));
      model.dispose();
    }
    const expected = requests.map((request) => earmarkList(recommender, about, request));
    const identical = Object.entries(lists).map(([runtime, actual]) => {
      actual.forEach((list, at) => expectSameList(list, expected[at], about));
      const same = actual.filter(({ items }, at) =>
        items.every((song, rank) => about.items[song] === expected[at][rank].item),
      );
      return `${runtime} ${same.length}`;
    });
    console.log(
      file,
      JSON.stringify(options),
      `of ${LISTENERS} lists, in the very same order: ${identical.join(", ")}`,
    );
  });
});

it.each([
  [{ factors: 6 }, {}, 1],
  [{ factors: 6, explicit: true, reg: 1 }, { users: true }, 5],
])(
  "has a page that recommends as Earmark does, and a README whose code runs: %j",
  async (options, content, value) => {
    const titleOf = (item) => `<b>${item}</b> & co`;
    const items = Array.from({ length: 60 }, (_, at) => ({
      item: `song-${at}`,
      title: titleOf(`song-${at}`),
    }));
    const { recommender, folder } = await exported(generatedPlays(options), { ...options, items }, content);
    const page = await openPage(folder);
    const expectListFor = async (history) => {
      const shown = (await cellsOf(page, "recommended")).map(([title]) => title);
      expect(shown).toEqual(
        recommender.recommend({ history }, { k: 10, balance: false }).map(({ item }) => titleOf(item)),
      );
    };

    await expectListFor([]);
    for (const item of ["song-41", "song-17"]) {
      await page.fill("#search", item.toUpperCase());
      await page.locator("#found").getByRole("button").click();
    }
    await expectListFor([
      { item: "song-41", value },
      { item: "song-17", value },
    ]);
    await page.locator("#history input").first().fill("3");
    await page.keyboard.press("Enter");
    await page.getByLabel(`Remove ${titleOf("song-17")}`).click();
    await expectListFor([{ item: "song-41", value: 3 }]);

    const [songs, scores] = await runReadme(page, readmeCode(folder));
    expect([songs.length, scores.length]).toEqual([10, 10]);
  },
);

it("has a page that takes a click straight after an edit, finds plain letters, and hides removed songs", async () => {
  const items = Array.from({ length: 60 }, (_, at) => ({
    item: `song-${at}`,
    title: `Title ${at}`,
    artist: at < 3 ? "Björk" : "Other",
  }));
  const recommender = await trainRecommender(generatedPlays({}), { holdout: 0, factors: 6, reg: 1, items });
  // Fewer songs are left than a list holds, so one that was merely ranked last would show.
  const left = [0, 1, 3, 4, 5, 6];
  const removed = items.filter((_, at) => !left.includes(at)).map(({ item }) => item);
  const changed = recommender.changeCatalogue({ remove: removed });
  const { folder } = await exportModel(changed, { to: "tfjs", out: scratchFolder() });
  const page = await openPage(folder);
  const namesIn = async (id) => (await cellsOf(page, id)).map(([name]) => name);
  const labels = left.map((at) => `${items[at].artist} – ${items[at].title}`);
  expect((await namesIn("recommended")).sort()).toEqual(labels);

  await page.fill("#search", "song-2");
  expect(await namesIn("found")).toEqual(["No other song matches."]);
  await page.fill("#search", "bjork");
  const found = await namesIn("found");
  expect(found.toSorted()).toEqual(labels.slice(0, 2));
  await page.locator("#found button").first().press("Enter");
  await page.keyboard.press("Enter");
  expect(await namesIn("history")).toEqual(found);

  for (const count of ["7", ""]) {
    await page.locator("#history input").first().fill(count);
    const [best] = await namesIn("recommended");
    await page.locator("#recommended button").first().click();
    expect((await namesIn("history")).at(-1)).toBe(best);
    expect(await page.locator("#history input").first().inputValue()).toBe("7");
  }
  expect([...(await namesIn("history")), ...(await namesIn("recommended"))].sort()).toEqual(labels);
});
