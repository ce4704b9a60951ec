// Runs every example in the manual and in --help, in a folder that has the generated sample and two models.
// In the manual, `sh` and `js` blocks are run; `shell` and `javascript` mark those that need more than Earmark.
// A `text` block straight after one is its output, and is checked. Tutorials start in an empty folder.
import { execFile } from "node:child_process";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { commands } from "../../dist/cli/commands.js";
import { earmarkPath } from "../support/cli.js";
import { runCurl, startServer, stopServers } from "./servers.js";
import { findMissingLine } from "./shown-output.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "earmark-docs-"));
const template = join(scratch, "template");
afterAll(async () => {
  await stopServers();
  rmSync(scratch, { recursive: true, force: true });
});

const node = (cwd, args) => promisify(execFile)(process.execPath, args, { cwd, maxBuffer: 2 ** 28 });

const splitWords = (line) =>
  [...line.replace(/\s+#.*/, "").matchAll(/"([^"]*)"|'([^']*)'|(\S+)/g)].map(
    (match) => match[1] ?? match[2] ?? match[3],
  );

async function runLine(cwd, line) {
  const [program, ...args] = splitWords(line.replace(/^npx /, ""));
  if (program === "curl") return runCurl(cwd, args);
  expect(program, line).toBe("earmark");
  if (args[0] === "serve") return startServer(cwd, args);
  const { stdout, stderr } = await node(cwd, [earmarkPath, ...args]);
  expect(stdout, line).toMatch(/\S/);
  expect(stdout, line).not.toMatch(/\b(NaN|undefined)\b|\[object/);
  return stderr + stdout;
}

async function runBlock(cwd, language, code) {
  if (language === "js") {
    writeFileSync(join(cwd, "example.mjs"), code);
    return (await node(cwd, ["example.mjs"])).stdout;
  }
  const lines = code.replaceAll("\\\n", " ").split("\n");
  let printed = "";
  for (const line of lines.filter((each) => /^[^#]/.test(each))) printed += await runLine(cwd, line);
  return printed;
}

function newProject({ isEmpty = false } = {}) {
  const project = mkdtempSync(join(scratch, "project-"));
  if (!isEmpty) cpSync(template, project, { recursive: true });
  mkdirSync(join(project, "node_modules"));
  symlinkSync(root, join(project, "node_modules", "earmark"));
  return project;
}

const definitions = await Promise.all(
  commands.map(async ({ name, load }) => ({ name, ...(await load()).command })),
);

beforeAll(async () => {
  mkdirSync(template);
  for (const first of ["sample", "genre train", "recs train"]) {
    await runLine(template, definitions.find(({ name }) => name === first).examples[0]);
  }
});

// These reach for the internet, a cluster or a database, and have tests of their own.
const needsMore = (line) => /^earmark (fetch|audio tags)|--engine spark|--database/.test(line);

test.concurrent.each(definitions)("$name --help", async ({ name, examples }) => {
  const project = newProject();
  const { stdout } = await node(project, [earmarkPath, ...name.split(" "), "--help"]);
  expect(stdout).toContain(`Examples:\n  ${examples[0]}`);
  for (const line of examples.filter((each) => !needsMore(each))) await runLine(project, line);
});

const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"), { recursive: true })
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

test.concurrent.each(pages)("%s", async (page) => {
  const project = newProject({ isEmpty: page.startsWith("docs/tutorials/") });
  const text = readFileSync(join(root, page), "utf8");
  const links = [...text.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, link]) => link);
  expect(links.filter((link) => !existsSync(join(root, dirname(page), link)))).toEqual([]);

  const blocks = /^```(sh|js)\n((?:(?!```).*\n)*)```\n(?:\n```text\n((?:(?!```).*\n)*)```)?/gm;
  for (const [, language, code, shown = ""] of text.matchAll(blocks)) {
    const printed = await runBlock(project, language, code);
    expect(findMissingLine(shown, printed), `${code}printed:\n${printed}`).toBeUndefined();
  }
});
