import { once } from "node:events";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { delimiter, extname, join } from "node:path";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";

const types = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".wasm": "application/wasm",
};
const quietFlags = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/** The program that the environment's `variable` names, or else the first of `names` on PATH. */
export function findBrowser(variable, names) {
  const onPath = process.env.PATH.split(delimiter).flatMap((folder) =>
    names.map((name) => join(folder, name)),
  );
  const path = process.env[variable] ?? onPath.find((each) => existsSync(each));
  if (!path) throw new Error(`These tests need ${names[0]}. Put it on PATH, or set ${variable} to it.`);
  return path;
}

/** Serves `folder` on loopback until the running test ends, under a prefix, as a real site would. */
async function serve(folder) {
  const server = createServer(async (request, response) => {
    const name = new URL(request.url, "http://localhost").pathname.replace(/^\/export\//, "") || "index.html";
    const body = await readFile(join(folder, name)).catch(() => undefined);
    response.writeHead(body ? 200 : 404, {
      "content-type": types[extname(name)] ?? "application/octet-stream",
    });
    response.end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/export/`;
}

/** Starts Chromium for this file's tests. The function returned gives it. */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    const executablePath = findBrowser("EARMARK_CHROMIUM", ["chromium", "chromium-browser", "google-chrome"]);
    browser = await chromium.launch({ executablePath, args: quietFlags });
  });
  afterAll(() => browser?.close());
  return () => browser;
}

/**
 * Starts Chromium for this file's tests. The function returned opens an export's page, and fails the test if
 * the page logs anything, throws, or asks for something outside its folder.
 */
export function useChromium() {
  const getBrowser = useBrowser();

  return async (folder) => {
    const address = await serve(folder);
    const page = await getBrowser().newPage();
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => message.type() !== "log" && faults.push(message.text()));
    await page.route(
      (url) => !url.href.startsWith(address),
      (route) => {
        faults.push(route.request().url());
        return route.abort();
      },
    );
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(address);
    await page.getByText(/^Model: |did not load/).waitFor({ timeout: 120_000 });
    expect(await page.textContent("#status")).toMatch(/^Model: /);
    return page;
  };
}

/** Calls `run(tf, model, input)` in the page for each input, on a model that it loads afresh. */
export function runInPage(page, run, inputs) {
  return page.evaluate(`tf.loadGraphModel("./model.json").then((model) =>
    ${JSON.stringify(inputs, (_, value) => (Number.isNaN(value) ? "NaN!" : value)).replaceAll('"NaN!"', "NaN")}
      .map((input) => (${run})(tf, model, input)))`);
}

/** Runs a README's code in the page, and gives what it logs. */
export function runReadme(page, code) {
  return page.evaluate(`(async () => { let logged; const console = { log: (...all) => (logged = all) };
    ${code}; return logged; })()`);
}

/** The text of each cell of a table. */
export const cellsOf = (page, id) =>
  page.$$eval(`#${id} tr`, (rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));
