// Runs every example in the manual and in --help, in a folder that has the generated sample and two models.
// In the manual, `sh` and `js` blocks are run; `shell` and `javascript` mark those that need more than Earmark.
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

const root = fileURLToPath(new URL("../..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "earmark-docs-"));
const template = join(scratch, "template");
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

const node = (cwd, args) => promisify(execFile)(process.execPath, args, { cwd, maxBuffer: 2 ** 28 });

const wordsOf = (line) =>
  [...line.replace(/\s+#.*/, "").matchAll(/"([^"]*)"|'([^']*)'|(\S+)/g)].map(
    (match) => match[1] ?? match[2] ?? match[3],
  );

async function runLine(cwd, line) {
  const [program, ...args] = wordsOf(line.replace(/^npx /, ""));
  expect(program, line).toBe("earmark");
  const { stdout } = await node(cwd, [earmarkPath, ...args]);
  expect(stdout, line).toMatch(/\S/);
  expect(stdout, line).not.toMatch(/\b(NaN|undefined)\b|\[object/);
}

function newProject() {
  const project = mkdtempSync(join(scratch, "project-"));
  cpSync(template, project, { recursive: true });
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

// These reach for the internet or a cluster, and have tests of their own.
const needsMore = (line) => /^earmark fetch|--engine spark/.test(line);

test.concurrent.each(definitions)("$name --help", async ({ name, examples }) => {
  const project = newProject();
  const { stdout } = await node(project, [earmarkPath, ...name.split(" "), "--help"]);
  expect(stdout).toContain(`Examples:\n  ${examples[0]}`);
  for (const line of examples.filter((each) => !needsMore(each))) await runLine(project, line);
});

const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

test.concurrent.each(pages)("%s", async (page) => {
  const project = newProject();
  const text = readFileSync(join(root, page), "utf8");
  const links = [...text.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, link]) => link);
  expect(links.filter((link) => !existsSync(join(root, dirname(page), link)))).toEqual([]);

  for (const [, language, code] of text.matchAll(/^```(sh|js)\n(.*?)^```/gms)) {
    if (language === "js") {
      writeFileSync(join(project, "example.mjs"), code);
      await node(project, ["example.mjs"]);
      continue;
    }
    const lines = code.replaceAll("\\\n", " ").split("\n");
    for (const line of lines.filter((each) => /^[^#]/.test(each))) await runLine(project, line);
  }
});
