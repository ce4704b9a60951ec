// Saving into the places that people have: private folders, their working folder, volumes and full disks.
import { spawnSync } from "node:child_process";
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  statSync,
  utimesSync,
} from "node:fs";
import { open, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { loadModelFolder, saveModelFolder } from "../../src/store/model-folder.js";
import { replaceFile } from "../../src/store/replace-file.js";
import { listContents, replaceFolder } from "../../src/store/replace-folder.js";
import { earmark, earmarkPath } from "../support/cli.js";
import { scratchFile, scratchFolder } from "../support/files.js";

const MODEL_FILES = ["arrays.bin", "manifest.json"];
const contents = (value) => ({ kind: "recs", about: {}, state: Float32Array.of(value) });
const savedValue = async (folder) => (await loadModelFolder(folder, "recs")).state[0];
const permissions = (path) => statSync(path).mode & 0o777;
const plays = () => scratchFile("plays.csv", "user,song\nann,a\nbob,a\nbob,b\n");
const train = (out) => ["recs", "train", plays(), "--model", "popular", "--holdout", "0", "--out", out];

test("a save keeps the folder itself, its permissions and those of its files", async () => {
  const folder = scratchFolder();
  await saveModelFolder(folder, contents(1));
  chmodSync(folder, 0o700);
  chmodSync(join(folder, "arrays.bin"), 0o600);
  const { ino } = statSync(folder);
  await saveModelFolder(folder, contents(2));
  expect([statSync(folder).ino, permissions(folder)]).toEqual([ino, 0o700]);
  expect(permissions(join(folder, "arrays.bin"))).toBe(0o600);
  expect(await savedValue(folder)).toBe(2);

  const file = scratchFile("report.html", "old");
  chmodSync(file, 0o640);
  await replaceFile(file, "new");
  expect([readFileSync(file, "utf8"), permissions(file)]).toEqual(["new", 0o640]);
});

test.runIf(process.platform === "linux")(
  "a file is synced before its rename, and its folder afterwards",
  async () => {
    const folder = scratchFolder();
    const handle = await open(folder);
    await handle.close();
    const synced = [];
    const spy = vi.spyOn(Object.getPrototypeOf(handle), "sync").mockImplementation(async function () {
      const isInPlace = existsSync(join(folder, "saved"));
      synced.push([basename(readlinkSync(`/proc/self/fd/${this.fd}`)), isInPlace]);
    });
    onTestFinished(() => spy.mockRestore());
    await replaceFile(join(folder, "saved"), (path) => writeFile(path, "new"));
    expect(synced).toEqual([
      ["saved", false],
      [basename(folder), true],
    ]);

    rmSync(join(folder, "saved"));
    synced.length = 0;
    await saveModelFolder(join(folder, "saved"), contents(1));
    expect(synced).toEqual(expect.arrayContaining(MODEL_FILES.map((name) => [name, false])));
    expect(synced.at(-1)).toEqual([basename(folder), true]);
  },
);

test("--out . leaves the shell in the model", () => {
  const cwd = scratchFolder();
  const { ino } = statSync(cwd);
  for (let round = 0; round < 2; round++) expect(earmark(train("."), { cwd }).status).toBe(0);
  expect([statSync(cwd).ino, readdirSync(cwd)]).toEqual([ino, MODEL_FILES]);
});

test("a save drops the files that it no longer has, and keeps a volume's lost+found", async () => {
  const folder = scratchFolder({ "old/a": "1", "both/b": "1", "lost+found/c": "1" });
  await replaceFolder(folder, { matches: () => true }, (draft) => replaceFile(join(draft, "both/new"), "2"));
  expect(await listContents(folder)).toEqual(["both", "both/new"]);
  expect(existsSync(join(folder, "lost+found/c"))).toBe(true);
});

test("saves and loads side by side never see a mixed model", async () => {
  const folder = join(scratchFolder(), "model");
  const values = [1, 2, 3, 4];
  await Promise.all(values.map((value) => saveModelFolder(folder, contents(value))));
  for (const value of values) {
    const [loaded] = await Promise.all([savedValue(folder), saveModelFolder(folder, contents(value))]);
    expect(values).toContain(loaded);
  }
  expect(readdirSync(folder)).toEqual(MODEL_FILES);
});

/** Saves the value 2 in a process that is killed just before its `nth` rename. */
function killAtRename(folder, nth) {
  const script = `
    import fs from "node:fs";
    import { syncBuiltinESMExports } from "node:module";
    const rename = fs.renameSync;
    let count = 0;
    fs.renameSync = (...paths) => (++count === ${nth} ? process.kill(process.pid, "SIGKILL") : rename(...paths));
    syncBuiltinESMExports();
    const { saveModelFolder } = await import(${JSON.stringify(new URL("../../dist/store/model-folder.js", import.meta.url))});
    await saveModelFolder(process.argv[1], { kind: "recs", about: {}, state: Float32Array.of(2) });`;
  return spawnSync(process.execPath, ["--input-type=module", "-e", script, folder]).signal;
}

test.each([
  [1, 1],
  [2, 2],
  [3, 2],
])("a save killed at rename %i leaves model %i whole, and the next one tidies up", async (nth, value) => {
  const folder = scratchFolder();
  await saveModelFolder(folder, contents(1));
  expect(killAtRename(folder, nth)).toBe("SIGKILL");
  expect(readdirSync(folder)).toHaveLength(3);
  expect(await savedValue(folder)).toBe(value);
  await saveModelFolder(folder, contents(3));
  expect([await savedValue(folder), readdirSync(folder)]).toEqual([3, MODEL_FILES]);
});

test("drafts beside a model go once their run has ended, and nothing else does", async () => {
  const old = [".model.0123abcd", ".earmark-draft-00000000-1-0123abcd", ".model.89abcdef"];
  const running = ".earmark-draft-00000000-2-0123abcd";
  const parent = scratchFolder({ [`${old[0]}/arrays.bin`]: "half", [`${old[2]}/notes.txt`]: "mine" });
  for (const name of [old[1], running]) mkdirSync(join(parent, name));
  expect(killAtRename(join(parent, "model"), 1)).toBe("SIGKILL");
  for (const name of old) utimesSync(join(parent, name), 0, 0);
  await saveModelFolder(join(parent, "model"), contents(1));
  expect(readdirSync(parent)).toEqual([running, old[2], "model"]);
});

// A private mount namespace lets the test mount disks that vanish with it.
const unshare = ["--map-root-user", "--mount"];
const canMount = spawnSync("unshare", [...unshare, "mount", "-t", "tmpfs", "none", "/tmp"]).status === 0;

describe.runIf(canMount)("on a mounted disk (needs unshare)", () => {
  /** Runs `script` with a new disk at `$DISK`. In it, `"$@"` runs Earmark. */
  function onDisk(options, script, args) {
    const DISK = scratchFolder();
    const commands = `mount -t tmpfs -o ${options} none "$DISK" && ${script}`;
    const earmarkCall = [process.execPath, earmarkPath, ...args(DISK)];
    const settings = { env: { ...process.env, DISK }, encoding: "utf8" };
    return spawnSync("unshare", [...unshare, "sh", "-c", commands, "sh", ...earmarkCall], settings);
  }

  test("a model can be saved at the mount point, and saved again", () => {
    const { stdout, status } = onDisk("size=1m", '"$@" >&2 && "$@" >&2 && ls -A "$DISK"', train);
    expect([status, stdout.trim().split("\n")]).toEqual([0, MODEL_FILES]);
  });

  const fill = 'cat /dev/zero >"$DISK/filler" 2>/dev/null;';
  const unread = (out) => ["recs", "train", "never-read.csv", "--out", out];
  test.each([
    ["a read-only disk, before training", "ro", "", (disk) => unread(`${disk}/a/b`), /disk is read-only/],
    ["a full disk, before training", "size=4k", fill, (disk) => unread(`${disk}/a`), /the disk is full/],
    ["a disk that fills on a worker", "size=8k", "", (disk) => ["sample", disk], /the disk is full/],
  ])("%s gets its own message", (_, options, before, args, message) => {
    const { stderr, status } = onDisk(options, `${before} "$@"`, args);
    expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
  });

  test("so does output sent to a full disk", () => {
    const { stderr } = onDisk("size=4k", `${fill} "$@" >"$DISK/out"`, () => ["inspect", plays()]);
    expect(stderr).toMatch(/Cannot write the result: the disk is full/);
  });
});
