// One pass through the server's page in Firefox, which Puppeteer drives by WebDriver BiDi. Playwright
// cannot drive a stock Firefox ESR.
import { once } from "node:events";
import { createServer } from "node:net";
import puppeteer from "puppeteer-core";
import { expect, onTestFinished, test } from "vitest";
import { loadRecommender } from "../../dist/index.js";
import { startServer, trainRecs, waitFor } from "../server/support.js";
import { scratchFolder } from "../support/files.js";
import { findBrowser } from "./chromium.js";
import { createLongSongs, watchPlayer } from "./server-page.js";

/** Puppeteer's profile already turns off updates, health reports and Safe Browsing. These are what it leaves on. */
const quietPreferences = {
  "app.normandy.enabled": false,
  "browser.region.network.url": "",
  "browser.region.update.enabled": false,
  "browser.topsites.contile.enabled": false,
  "browser.newtabpage.activity-stream.showSponsoredTopSites": false,
  "datareporting.usage.uploadEnabled": false,
  "dom.push.connection.enabled": false,
  "extensions.blocklist.enabled": false,
  "extensions.systemAddon.update.enabled": false,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "network.dns.disabled": true,
  "network.trr.mode": 5,
  "services.settings.server": "data:,#remote-settings-dummy/v1",
  "toolkit.telemetry.server": "",
  "toolkit.telemetry.unified": false,
};

/** Whatever else Firefox would send beyond loopback goes to a proxy that hangs up. */
async function createDeadEnd() {
  const proxy = createServer((socket) => socket.destroy());
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void proxy.close());
  return {
    "network.proxy.type": 1,
    "network.proxy.socks": "127.0.0.1",
    "network.proxy.socks_port": proxy.address().port,
    "network.proxy.socks5_remote_dns": true,
    "network.proxy.failover_direct": false,
    "network.proxy.allow_bypass": false,
  };
}

async function startFirefox() {
  const browser = await puppeteer.launch({
    browser: "firefox",
    timeout: 120_000,
    executablePath: findBrowser("EARMARK_FIREFOX", ["firefox-esr", "firefox"]),
    // Without the variable, Firefox ignores "services.settings.server".
    env: { ...process.env, HOME: scratchFolder(), MOZ_REMOTE_SETTINGS_DEVTOOLS: "1" },
    extraPrefsFirefox: { ...quietPreferences, ...(await createDeadEnd()) },
  });
  onTestFinished(() => browser.close());
  return browser;
}

test("in Firefox at 320 px, a radio plays every format, skips, outlasts a reload and blames a stopped server", async () => {
  const folder = await trainRecs({ reg: 1 });
  const radio = (await loadRecommender(folder)).radio({ items: ["a14"] }, { k: 12, seed: 1 });
  const ids = radio.map(({ item }) => item);
  const audio = createLongSongs({ [ids[1]]: "aiff", [ids[2]]: "m4a", [ids[3]]: "wma" });
  const server = await startServer(folder, { audio, readOnly: true });
  const page = await (await startFirefox()).newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.setDefaultTimeout(120_000);
  await page.setViewport({ width: 320, height: 640 });
  await page.goto(server.url);
  // In a window without focus, Enter does not press a button.
  await page.bringToFront();
  // On a machine with no sound device, Firefox plays only what is muted.
  await page.$eval("audio", (player) => (player.muted = true));
  const { expectList, expectPlaying, finishSong, dropSound } = watchPlayer(page);
  const textOf = (selector) => page.$eval(selector, (element) => element.textContent);

  await page.locator("#search").click();
  await page.keyboard.type("song a14");
  await page.keyboard.press("Enter");
  await page.waitForFunction(`document.activeElement.ariaLabel === "Like Song a14"`);
  await page.keyboard.press("Enter");
  await waitFor(async () => expect(await textOf("#list .why")).toBe("Because you like Song a14"));
  await page.click("#radio");
  for (const item of ids.slice(0, 4)) {
    await expectPlaying(item);
    await finishSong();
  }
  await expectPlaying(ids[4]);
  await page.click("#skip-playing");
  await expectPlaying(ids[5]);
  expect(await page.evaluate("document.documentElement.scrollWidth")).toBeLessThanOrEqual(320);

  await page.reload();
  await expectList(radio.toSpliced(4, 1));
  await page.waitForFunction(`document.querySelector("audio").duration > 0`);
  await dropSound();
  await server.close();
  await page.focus("#list .cover");
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  await waitFor(async () => expect(await textOf("#error-text")).toMatch(/^The server did not answer/));
  expect(await textOf("#playing-title")).toBe(radio[1].title);
  expect(faults).toEqual([]);
});
