import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { loadRecommender, trainClassifier } from "../../dist/index.js";
import { songs, startServer, toneFolder, toneWav, trainRecs, waitFor } from "../server/support.js";
import { scratchFolder } from "../support/files.js";
import { useBrowser } from "./chromium.js";

const getBrowser = useBrowser();

/** Opens a server's page, and fails the test if the page throws or asks for anything elsewhere. */
async function openPage(models, options, viewport = { width: 1200, height: 900 }) {
  vi.stubEnv("EARMARK_CACHE", scratchFolder());
  const server = await startServer(models, options);
  const page = await getBrowser().newPage({ viewport });
  page.setDefaultTimeout(120_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => !/status of 4\d\d/.test(message.text()) && faults.push(message.text()));
  await page.route(
    (url) => url.origin !== server.url,
    (route) => (faults.push(route.request().url()), route.abort()),
  );
  onTestFinished(async () => {
    await page.close();
    vi.unstubAllEnvs();
    expect(faults).toEqual([]);
  });
  await page.goto(server.url);
  return page;
}

const listedIn = (page) => page.$$eval("#list li", (rows) => rows.map((row) => row.dataset.item));
const expectList = (page, rows) =>
  waitFor(async () => expect(await listedIn(page)).toEqual(rows.map(({ item }) => item)));
const press = (page, name) => page.getByRole("button", { name, exact: true }).first().click();
const isPlaying = (page) =>
  waitFor(async () => expect(await page.$eval("audio", (audio) => audio.currentTime)).toBeGreaterThan(0));

test("by keyboard alone: search, like, see why, skip, undo and start a radio", async () => {
  const folder = await trainRecs();
  const [model, page] = [await loadRecommender(folder), await openPage(folder)];
  const keys = async (...names) => {
    for (const name of names) await page.keyboard.press(name);
  };
  const expectFocus = (label) => page.locator(`[aria-label="${label}"]:focus`).waitFor();
  await expectList(page, model.recommend({ history: [] }));

  await keys("Tab", "Tab");
  await page.keyboard.type("song a14");
  await keys("Enter");
  await expectFocus("Like Song a14");
  await keys("Enter");
  const liked = model.recommend({ history: ["a14"] });
  await expectList(page, liked);
  expect(await page.textContent("#list .why")).toBe("Because you like Song a14");

  await keys("Tab", "Tab", "Tab", "Tab");
  await expectFocus(`Skip ${liked[0].title}`);
  await keys("Space");
  const skipped = model.recommend({ history: ["a14"], skips: [liked[0].item] });
  await expectList(page, skipped);
  await expectFocus(`Skip ${skipped[0].title}`);

  await keys("Shift+Tab", "Shift+Tab", "Enter");
  await expectList(page, liked);
  await keys("Shift+Tab", "Enter");
  await expectList(page, model.radio({ items: ["a14"] }, { k: 12, seed: 1 }));
});

test("on a phone, names stay text and nothing spills sideways", async () => {
  const title = `<img src=x onerror=alert(1)>${"W".repeat(80)}`;
  const items = songs.map((song) => ({ ...song, title, artist: "</span><script>alert(2)</script>" }));
  const page = await openPage(await trainRecs({ items }), {}, { width: 340, height: 700 });
  await press(page, `Like ${title}`);
  await page.locator("#list .why").first().waitFor();
  expect(await page.textContent("#list .title")).toBe(title);
  expect(await page.textContent("#picks")).toBe(title);
  expect(await page.locator("main img, main script").count()).toBe(0);
  expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(340);
});

test("behind a key, songs play and a dropped file gets its genre", async () => {
  const [audio, out] = [toneFolder({}, 4), join(scratchFolder(), "genre")];
  await trainClassifier(audio, { model: "logistic", holdout: 0, cache: false, out });
  const page = await openPage([await trainRecs(), out], { audio, apiKey: "secret" });
  for (const key of ["wrong", "secret"]) {
    await page.fill("#key", key);
    await press(page, "Unlock");
    if (key === "wrong") await page.getByText("not this server's key").waitFor();
  }
  await page.fill("#search", "song b3");
  await press(page, "Play Song b3");
  await isPlaying(page);

  const dataTransfer = await page.evaluateHandle(`{
    const transfer = new DataTransfer();
    transfer.items.add(new File([new Uint8Array([${[...toneWav(2100, 4)]}])], "<b>tone.wav"));
    transfer;
  }`);
  await page.dispatchEvent("#drop", "drop", { dataTransfer });
  await page.getByText("Genre: high").waitFor();
  expect(await page.textContent("#file-status")).toBe("<b>tone.wav");
  await page.setInputFiles("#file", {
    name: "notes.mp3",
    mimeType: "audio/mpeg",
    buffer: Buffer.from("no sound"),
  });
  await page.getByText("not in an audio format").waitFor();
});

test("a folder alone gives sound-alikes, and a radio that plays on", async () => {
  const page = await openPage([], { audio: toneFolder({}, 2) });
  await page.fill("#search", "a2");
  await press(page, "Like a2");
  await page.getByText("Sounds like a2").first().waitFor();
  expect((await listedIn(page))[0]).toMatch(/^low\//);
  await press(page, "Start radio");
  await isPlaying(page);
  const [, second] = await listedIn(page);
  await page.locator(`#list [aria-current][data-item="${second}"]`).waitFor();
});
