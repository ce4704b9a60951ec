// Opening a server's page, and the steps that a person takes on it.
import { join } from "node:path";
import { expect, onTestFinished, vi } from "vitest";
import { ffmpeg } from "../audio/support.js";
import { startServer, toneWav, waitFor } from "../server/support.js";
import { scratchFolder } from "../support/files.js";

/** Checks on the list and the player, for a page of Playwright or of Puppeteer. */
export function watchPlayer(page) {
  const listed = () => page.$$eval("#list li", (rows) => rows.map((row) => row.dataset.item));
  return {
    listed,
    expectList: (rows) => waitFor(async () => expect(await listed()).toEqual(rows.map(({ item }) => item))),
    /** Waits until the song with this id, which is in one of the lists, has made some sound. */
    expectPlaying: (item) =>
      waitFor(async () => {
        const { id, time } = await page.evaluate(`({
          id: document.querySelector("li[aria-current]")?.dataset.item,
          time: document.querySelector("audio").currentTime,
        })`);
        expect([id, time > 0]).toEqual([item, true]);
      }),
    /** Moves the song that is playing to its last moment. */
    finishSong: () => page.$eval("audio", (audio) => void (audio.currentTime = audio.duration - 0.05)),
    /** Ends the download of a song, which a server would wait for before it stops. */
    dropSound: () => page.$eval("audio", (audio) => (audio.removeAttribute("src"), audio.load())),
  };
}

/** Opens the page of a new server, and fails the test if the page throws or asks for anything elsewhere. */
export async function openServerPage(browser, models, options, viewport = { width: 1200, height: 900 }) {
  vi.stubEnv("EARMARK_CACHE", scratchFolder());
  vi.stubEnv("EARMARK_MUSICNN", undefined);
  let server = await startServer(models, { readOnly: true, ...options });
  const page = await browser.newPage({ viewport });
  page.setDefaultTimeout(120_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on(
    "console",
    (message) => /^Failed to load resource/.test(message.text()) || faults.push(message.text()),
  );
  page.on("request", (request) => new URL(request.url()).origin === server.url || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    vi.unstubAllEnvs();
    expect(faults).toEqual([]);
  });
  await page.goto(server.url);

  const press = (name) => page.getByRole("button", { name, exact: true }).first().click();
  const player = watchPlayer(page);
  async function stopServer() {
    await player.dropSound();
    await server.close();
  }
  return {
    page,
    ...player,
    press,
    post: async (path, body) => (await server.post(path, body)).body,
    stopServer,
    /** Starts another server at the same address. */
    async restartServer(otherModels = models, otherOptions = options) {
      await stopServer();
      const port = Number(new URL(server.url).port);
      server = await startServer(otherModels, { readOnly: true, ...otherOptions, port });
    },
    /** Searches for a song, and presses one of its buttons. */
    async pressOn(title, verb) {
      await page.fill("#search", title);
      await page.press("#search", "Enter");
      await page.locator("#results :focus").waitFor();
      await press(`${verb} ${title}`);
    },
    expectError: (text) => page.getByRole("alert").filter({ hasText: text }).waitFor(),
    expectNoError: () => page.locator("#error").waitFor({ state: "hidden" }),
  };
}

/** Long enough that no song ends by itself on a slow machine. */
const longTone = toneWav(220, 150, 4000);
const codecs = { aiff: "pcm_s16be", m4a: "alac", wma: "wmav2" };

/** A folder with audio for the songs a0 to a14 and b0 to b14: WAV, or the format that `formats` names for an id. */
export function createLongSongs(formats = {}) {
  const items = ["a", "b"].flatMap((camp) => Array.from({ length: 15 }, (_, at) => `${camp}${at}`));
  const plain = items.filter((item) => !formats[item]);
  const folder = scratchFolder(Object.fromEntries(plain.map((item) => [`${item}.wav`, longTone])));
  for (const [item, format] of Object.entries(formats))
    ffmpeg(
      [
        "-i",
        "pipe:0",
        "-ar",
        "8000",
        "-c:a",
        codecs[format],
        "-b:a",
        "24k",
        join(folder, `${item}.${format}`),
      ],
      longTone,
    );
  return folder;
}
