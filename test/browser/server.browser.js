// The server's page in Chromium: its lists, its keyboard, its errors and its layout.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { loadRecommender, trainClassifier } from "../../dist/index.js";
import { plays, songs, toneFolder, toneWav, trainRecs, waitFor } from "../server/support.js";
import { scratchFile, scratchFolder } from "../support/files.js";
import { useBrowser } from "./chromium.js";
import { createLongSongs, openServerPage } from "./server-page.js";

const getBrowser = useBrowser();
const openPage = (...args) => openServerPage(getBrowser(), ...args);
/** Giving `reg` spares each test the search for it. */
const trainModel = (options) => trainRecs({ reg: 1, ...options });
const NO_ANSWER = "The server did not answer";

/** A page with the song a14 liked and its radio playing. `formats` gives formats to the radio's first songs. */
async function openRadio({ formats = [], viewport, beforeStart } = {}) {
  const folder = await trainModel();
  const model = await loadRecommender(folder);
  const radio = model.radio({ items: ["a14"] }, { k: 12, seed: 1 });
  const ids = radio.map(({ item }) => item);
  const audio = createLongSongs(Object.fromEntries(formats.map((format, at) => [ids[at], format])));
  const user = await openPage(folder, { audio }, viewport);
  beforeStart?.(audio, ids);
  await user.pressOn("Song a14", "Like");
  await user.press("Start radio");
  await user.expectList(radio);
  return { ...user, model, radio, ids };
}

describe("the keyboard", () => {
  const useKeys = (page) => ({
    async keys(...names) {
      for (const name of names) await page.keyboard.press(name);
    },
    expectFocus: (label) => page.locator(`[aria-label="${label}"]:focus`).waitFor(),
  });

  test("searches, likes, shows why, skips, undoes and starts a radio", async () => {
    const folder = await trainModel();
    const model = await loadRecommender(folder);
    const { page, expectList } = await openPage(folder);
    const { keys, expectFocus } = useKeys(page);
    await expectList(model.recommend({ history: [] }));

    await keys("Tab", "Tab");
    await page.keyboard.type("song a14");
    await keys("Enter");
    await expectFocus("Like Song a14");
    await keys("Enter");
    const liked = model.recommend({ history: ["a14"] });
    await expectList(liked);
    expect(await page.textContent("#list .why")).toBe("Because you like Song a14");

    await keys("Tab", "Tab", "Tab", "Tab", "Home", "ArrowDown");
    await expectFocus(`Skip ${liked[1].title}`);
    await keys("Space");
    await expectFocus(`Skip ${liked[2].title}`);
    await expectList(model.recommend({ history: ["a14"], skips: [liked[1].item] }));
    await expectFocus(`Skip ${liked[2].title}`);

    await keys("Shift+Tab", "Shift+Tab", "Shift+Tab", "End", "Enter");
    await expectList(liked);
    await keys("Shift+Tab", "Enter");
    await expectList(model.radio({ items: ["a14"] }, { k: 12, seed: 1 }));
  });

  test("reaches the player in two keys from the top, and in a few from the radio", async () => {
    const { page, ids, expectPlaying } = await openRadio();
    const { keys } = useKeys(page);
    const isOnPlayer = () => page.evaluate(`document.activeElement.tagName === "AUDIO"`);
    await expectPlaying(ids[0]);
    let tabs = 0;
    for (; tabs < 60 && !(await isOnPlayer()); tabs++) await keys("Tab");
    expect(tabs).toBeLessThanOrEqual(8);

    await page.reload();
    await page.locator("#player").waitFor();
    await keys("Tab", "Enter");
    expect(await isOnPlayer()).toBe(true);
  });
});

describe("a reload", () => {
  test("keeps likes, skips, the radio and the song in the player", async () => {
    const { page, radio, ids, press, pressOn, expectList, expectPlaying } = await openRadio();
    for (const title of ["Song b13", "Song b14"]) await pressOn(title, "Like");
    await press(`Skip ${radio[0].title}`);
    await expectPlaying(ids[1]);
    await page.reload();
    await expectList(radio.slice(1));
    expect(await page.locator("#picks li").allTextContents()).toEqual([
      "Song a14",
      "Song b13",
      "Song b14",
      radio[0].title,
    ]);
    expect(await page.textContent("#playing-title")).toBe(radio[1].title);
    expect(await page.$eval("audio", (audio) => audio.paused)).toBe(true);
    await press("Play the next song");
    await expectPlaying(ids[2]);

    await press("Clear all");
    await page.reload();
    await page.getByText("Like a song or two").waitFor();
    expect(await page.locator("#picks li").count()).toBe(0);
  });

  test("forgets a liked song that the server has since lost, and survives spoiled storage", async () => {
    const { page, pressOn, restartServer, expectList } = await openPage(await trainModel());
    for (const title of ["Song a14", "Song b14"]) await pressOn(title, "Like");
    const isKept = ({ item }) => item !== "b14";
    const smaller = await trainModel({ rows: plays.filter(isKept), items: songs.filter(isKept) });
    const model = await loadRecommender(smaller);
    await restartServer(smaller);
    await page.reload();
    await expectList(model.recommend({ history: ["a14"] }));
    expect(await page.textContent("#picks")).toBe("Song a14");

    await page.evaluate(`Object.keys(sessionStorage).forEach((name) => sessionStorage.setItem(name, "{"))`);
    await page.reload();
    await expectList(model.recommend({ history: [] }));
  });
});

describe("playing", () => {
  test("converts AIFF, ALAC and WMA, and a song that breaks off, which it passes over the second time", async () => {
    const { page, ids, expectPlaying, finishSong } = await openRadio({ formats: ["aiff", "m4a", "wma"] });
    for (const item of ids.slice(0, 4)) {
      await expectPlaying(item);
      await finishSong();
    }
    await expectPlaying(ids[4]);
    await page.dispatchEvent("audio", "error");
    await page.locator('audio[src^="blob:"]').waitFor();
    await waitFor(async () =>
      expect(await page.$eval("audio", (audio) => audio.duration)).toBeGreaterThan(0),
    );
    await page.dispatchEvent("audio", "error");
    await expectPlaying(ids[5]);
  });

  test("passes over what needs an absent ffmpeg, and a file that is gone, and says why", async () => {
    const { page, radio, ids, press, expectPlaying, expectError } = await openRadio({
      formats: ["aiff", "wma"],
      beforeStart(audio, [, , third]) {
        vi.stubEnv("EARMARK_FFMPEG", join(audio, "absent"));
        rmSync(join(audio, `${third}.wav`));
      },
    });
    await expectPlaying(ids[3]);
    expect((await page.locator("#list .why").allTextContents()).slice(0, 4)).toEqual([
      expect.stringContaining("needs ffmpeg"),
      expect.stringContaining("needs ffmpeg"),
      expect.stringContaining("no audio"),
      "",
    ]);
    await press(`Play ${radio[1].title}`);
    await expectError(/cannot be played.*Install ffmpeg/);
  });

  test("goes to the sixth song when the fifth is skipped, and never back to one that was heard", async () => {
    const { page, model, radio, ids, listed, press, expectList, expectPlaying, finishSong } =
      await openRadio();
    await press(`Play ${radio[4].title}`);
    await expectPlaying(ids[4]);
    await press(`Skip ${radio[4].title}`);
    await expectPlaying(ids[5]);
    await press("Like this song");
    await finishSong();
    await expectPlaying(ids[6]);

    await press(`Play ${radio[11].title}`);
    await press("Skip this song");
    await waitFor(async () => expect((await listed()).filter((item) => ids.includes(item))).toEqual([]));
    await expectPlaying((await listed())[0]);

    await press("Clear all");
    const popular = model.recommend({ history: [] });
    await expectList(popular);
    await page.locator("#list .cover").nth(4).click();
    await page.locator("#list .skip").nth(4).click();
    await expectPlaying(popular[5].item);
  });

  test("makes a folder's sound-alikes follow the song, until something is liked", async () => {
    const { page, post, listed, press, pressOn, expectList } = await openPage([], { audio: toneFolder() });
    const expectAlike = async (item) =>
      expectList((await post("/v1/recommendations", { history: [item] })).items);
    await page.getByText("Play or like a song").waitFor();
    expect(await listed()).toEqual([]);
    await pressOn("b3", "Play");
    await expectAlike("high/b3.wav");
    await pressOn("a2", "Play");
    await expectAlike("low/a2.wav");

    await pressOn("b1", "Like");
    await pressOn("a4", "Play");
    await expectAlike("high/b1.wav");
    await page.getByText("Sounds like b1").first().waitFor();
    await press("Start radio");
    await page.getByText("No songs are left").waitFor();
  });
});

describe("errors", () => {
  test("blame a stopped server, whatever is pressed, and go when closed or when something works", async () => {
    const { page, radio, ids, press, stopServer, restartServer, expectPlaying, expectError, expectNoError } =
      await openRadio();
    await expectPlaying(ids[0]);
    await stopServer();
    for (const name of [
      `Play ${radio[3].title}`,
      "Stop radio",
      "Another mix",
      "Make mixes",
      "Play the next song",
    ]) {
      await press(name);
      await expectError(NO_ANSWER);
      await press("Close this message");
      await expectNoError();
    }
    for (const act of [() => page.fill("#search", "song b"), () => press(`Play ${radio[5].title}`)]) {
      await press("Another mix");
      await expectError(NO_ANSWER);
      await restartServer();
      await act();
      await expectNoError();
      await stopServer();
    }
  });

  test("a key may be wrong, entered twice or changed, and the page goes on", async () => {
    const folder = await trainModel();
    const audio = createLongSongs();
    const radio = (await loadRecommender(folder)).radio({ items: ["a14"] }, { k: 12, seed: 1 });
    const user = await openPage(folder, { audio, apiKey: "secret" });
    const { page, press, expectPlaying } = user;
    await page.fill("#key", "wröng");
    await press("Unlock");
    await user.expectError("not this server's key");
    await page.fill("#key", "secret");
    await page.$eval("#key-form button", (button) => (button.click(), button.click()));
    await user.pressOn("Song a14", "Like");
    await press("Start radio");
    await expectPlaying(radio[0].item);

    await user.restartServer(folder, { audio, apiKey: "changed" });
    await press("Play the next song");
    await page.locator("#key:focus").waitFor();
    await page.keyboard.type("changed\n");
    await user.expectList(radio);
    await user.expectNoError();
    await press("Play the next song");
    await expectPlaying(radio[2].item);
  });

  test("a file gets its genre when dropped, or when chosen again after a failure", async () => {
    const out = join(scratchFolder(), "genre");
    await trainClassifier(toneFolder({}, 4), { model: "logistic", holdout: 0, cache: false, out });
    const { page, stopServer, restartServer, expectError, expectNoError } = await openPage(out);
    await page.locator("#drop").waitFor();
    expect(await page.locator("section:visible").count()).toBe(1);
    const dataTransfer = await page.evaluateHandle(`{
      const transfer = new DataTransfer();
      transfer.items.add(new File([new Uint8Array([${[...toneWav(2100, 4)]}])], "<b>tone.wav"));
      transfer;
    }`);
    await page.dispatchEvent("#drop", "drop", { dataTransfer });
    await page.getByText("Genre: high").waitFor();
    expect(await page.textContent("#file-status")).toBe("<b>tone.wav");
    await page.setInputFiles("#file", scratchFile("notes.mp3", "no sound"));
    await page.getByText("not in an audio format").waitFor();

    const low = scratchFile("low.wav", toneWav(120, 4));
    await stopServer();
    await page.setInputFiles("#file", low);
    await expectError(NO_ANSWER);
    expect(await page.inputValue("#file")).toBe("");
    await restartServer();
    await page.setInputFiles("#file", low);
    await page.getByText("Genre: low").waitFor();
    await expectNoError();
  });
});

describe("playlists", () => {
  test("a model gives paths, mixes and pages of results, and is not asked for words", async () => {
    const folder = await trainModel();
    const model = await loadRecommender(folder);
    const { page, post, press, pressOn, expectList } = await openPage(folder);
    await press("More songs");
    await page.locator("#results li:nth-child(7) :focus").waitFor();
    expect(new Set(await page.locator("#results .title").allTextContents()).size).toBe(12);
    expect(await page.isVisible("#words")).toBe(false);
    expect(await page.isDisabled("#make-mixes")).toBe(true);

    for (const title of ["Song a14", "Song b14"]) await pressOn(title, "Like");
    await press("Find a path");
    await expectList(model.radio({ items: ["a14"], to: "b14" }, { k: 12 }));
    await press("Make mixes");
    const { mixes } = await post("/v1/mixes", { history: ["a14", "b14"], k: 24 });
    expect(mixes).toHaveLength(2);
    await press(`Open the mix ${mixes[1].name}`);
    await expectList(mixes[1].items);
    await press("Close playlist");
    await expectList(model.recommend({ history: ["a14", "b14"] }));
  });

  test("a folder gives playlists by words, and mixes with nothing liked", async () => {
    const { page, post, press, expectList, expectError } = await openPage([], { audio: toneFolder() });
    // Without sound a playlist stays as it came.
    await page.evaluate("HTMLMediaElement.prototype.play = async () => {}; 0");
    await page.fill("#words", "quiett");
    await page.keyboard.press("Enter");
    await expectError(/quiet\b/);
    await page.fill("#words", "");
    await page.getByText("Words that it knows").click();
    await press("Add the word quiet");
    await press("Play songs that fit these words");
    await expectList((await post("/v1/radio", { words: "quiet", k: 12, seed: 1 })).items);
    expect(await page.textContent("#list-title")).toBe("quiet");

    await press("Make mixes");
    const { mixes } = await post("/v1/mixes", { k: 24 });
    await press(`Open the mix ${mixes[0].name}`);
    await expectList(mixes[0].items);
  });
});

test("at 320 px, names stay text and nothing spills out of its card", async () => {
  const title = `<img src=x onerror=alert(1)>${"W".repeat(80)}`;
  const items = songs.map((song) => ({
    ...song,
    title: title + song.item,
    artist: `</span><script>alert(2)</script>${song.item}`,
  }));
  const viewport = { width: 320, height: 640 };
  const { page, press } = await openPage(await trainModel({ items }), { audio: createLongSongs() }, viewport);
  async function expectFit() {
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(320);
    const spilling = await page.$$eval(".card, #player", (boxes) =>
      boxes.filter((box) => box.scrollWidth > box.clientWidth).map(({ id }) => id),
    );
    expect(spilling).toEqual([]);
    expect(await page.locator("main img, main script, footer img").count()).toBe(0);
  }
  for (const at of [0, 1]) await page.locator("#results .like").nth(at).click();
  await page.getByText("Because you like").first().waitFor();
  expect(await page.textContent("#list .title")).toContain(title);
  await press("Start radio");
  await page.locator("#player").waitFor();
  await expectFit();
  await press("Make mixes");
  await page.locator("#mixes button").first().click();
  await page.getByText("One of your mixes").waitFor();
  await expectFit();
});
