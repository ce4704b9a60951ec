import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { loadModelFolder, saveModelFolder } from "../../src/store/model-folder.js";
import { replaceFolder } from "../../src/store/replace-folder.js";
import { scratchFolder } from "../support/files.js";

const contents = (state) => ({ kind: "recs", about: { name: "test" }, state });

async function savedModel() {
  const folder = join(scratchFolder(), "model");
  await saveModelFolder(folder, contents({ factors: Float32Array.of(1, 2, 3), rank: 3 }));
  return folder;
}

test("any tree of JSON and typed arrays comes back as it was", async () => {
  const folder = join(scratchFolder(), "a", "model");
  const { state } = fc.letrec((tie) => ({
    state: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(
        fc.string(),
        fc.double().filter((value) => value !== 0),
        fc.float32Array(),
        fc.int32Array(),
        fc.uint8Array(),
      ),
      fc.array(tie("state"), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom("a", "$array", "$$number", "$number", "__proto__"), tie("state")),
    ),
  }));
  await fc.assert(
    fc.asyncProperty(state, async (value) => {
      await saveModelFolder(folder, contents(value));
      expect((await loadModelFolder(folder, "recs")).state).toEqual(value);
    }),
    { numRuns: 30 },
  );
});

const edit = (path, change) => writeFileSync(path, change(readFileSync(path, "latin1")), "latin1");

test.each([
  ["arrays.bin", (path) => truncateSync(path, 5), /damaged: arrays.bin has the wrong size/],
  [
    "arrays.bin",
    (path) => edit(path, (text) => `x${text.slice(1)}`),
    /damaged: arrays.bin fails its checksum/,
  ],
  ["arrays.bin", rmSync, /damaged: arrays.bin is missing/],
  ["manifest.json", (path) => truncateSync(path, 50), /damaged: its manifest is not valid JSON/],
  ["manifest.json", (path) => writeFileSync(path, "null"), /not one of Earmark's/],
  [
    "manifest.json",
    (path) => edit(path, (text) => text.replace('"rank": 3', '"rank": 4')),
    /has been changed/,
  ],
  [
    "manifest.json",
    (path) => edit(path, (text) => text.replace('Version": 2', 'Version": 3')),
    /Upgrade Earmark/,
  ],
  ["manifest.json", rmSync, /is not an Earmark model/],
])("harm to %s is explained (%#)", async (file, harm, message) => {
  const folder = await savedModel();
  harm(join(folder, file));
  await expect(loadModelFolder(folder, "recs")).rejects.toThrow(message);
});

test.each(["", "\0\0\0", '{"for', "null"])(
  "a model whose manifest is %j can be trained over",
  async (text) => {
    const folder = await savedModel();
    writeFileSync(join(folder, "manifest.json"), text);
    await expect(loadModelFolder(folder, "recs")).rejects.toThrow("train it again");
    await saveModelFolder(folder, contents(7));
    expect((await loadModelFolder(folder, "recs")).state).toBe(7);
  },
);

test("so can a folder with nothing but an empty manifest", async () => {
  const folder = scratchFolder({ "manifest.json": "" });
  await saveModelFolder(folder, contents(7));
  expect((await loadModelFolder(folder, "recs")).state).toBe(7);
});

test("a model of the other kind is refused", async () => {
  await expect(loadModelFolder(await savedModel(), "genre")).rejects.toThrow(
    "holds a recommender, not a genre",
  );
});

test("a folder with anything of the user's in it is left alone", async () => {
  const withNotes = await savedModel();
  writeFileSync(join(withNotes, "notes.txt"), "mine");
  for (const folder of [withNotes, scratchFolder({ "manifest.json": "{}" })]) {
    const before = readdirSync(folder);
    await expect(saveModelFolder(folder, contents(1))).rejects.toThrow("so it was left alone");
    expect(readdirSync(folder)).toEqual(before);
  }
});

test("a failed save leaves the old model whole and no draft behind", async () => {
  const folder = await savedModel();
  const failing = replaceFolder(folder, { matches: () => true }, async (draft) => {
    writeFileSync(join(draft, "arrays.bin"), "half");
    throw new Error("Power cut");
  });
  await expect(failing).rejects.toThrow("Power cut");
  expect((await loadModelFolder(folder, "recs")).state.rank).toBe(3);
  expect(readdirSync(join(folder, ".."))).toEqual(["model"]);
  expect(readdirSync(folder)).toEqual(["arrays.bin", "manifest.json"]);
});
