import {
  chmodSync,
  linkSync,
  lstatSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { writeFileTags } from "../../../src/audio/tag-writing/files.js";
import { applyPatch, createPatch, JournalWriter } from "../../../src/audio/tag-writing/journal.js";
import { planEdits } from "../../../src/audio/tag-writing/plan.js";
import { editTags } from "../../../src/audio/tag-writing/worker-tasks.js";
import { readTags } from "../../../src/audio/tags.js";
import { undoTags, writeTags } from "../../../src/index.js";
import { scratchFile, scratchFolder } from "../../support/files.js";
import { song } from "../support.js";
import { flac, id3v1, mp3, MP3_FRAMES } from "./support.js";

const control = { fileTimeout: 60 };
const ALL = { genre: ["Café (Live)"], mood: ["calm"], bpm: ["120"], key: ["F#m"] };
const READ_BACK = { genre: "Café (Live)", mood: "calm", bpm: 120, key: "F#m" };

/** Plans and writes `values` for each named file of `folder`. */
async function write(folder, names, values, { overwrite = false, beforeWriting } = {}) {
  const entries = names.map((id) => [{ id, path: join(folder, id) }, values]);
  const plan = await planEdits(new Map(entries), overwrite, control);
  beforeWriting?.();
  const journal = new JournalWriter(join(scratchFolder(), "journal.jsonl"));
  const refusals = [];
  for (const { path, before, after } of plan.files)
    refusals.push(await writeFileTags(path, { before, after }, journal, control));
  await journal.close();
  return { ...plan, refusals, journal: journal.path };
}

describe("editing", () => {
  test("every form of ID3v2 keeps its version and its other frames", async () => {
    const form = fc.record({
      version: fc.constantFrom(2, 3, 4),
      padding: fc.nat(200),
      isUnsynchronised: fc.boolean(),
    });
    await fc.assert(
      fc.asyncProperty(form, fc.uint8Array({ minLength: 1, maxLength: 300 }), async (options, unknown) => {
        const ids = options.version === 2 ? ["TP1", "TCO", "XYZ"] : ["TPE1", "TCON", "XYZW"];
        const file = mp3({ [ids[0]]: "AC/DC", [ids[1]]: "Old", [ids[2]]: Buffer.from(unknown) }, options);
        const edited = await editTags(file, ALL);
        expect(await readTags({ bytes: edited })).toEqual({ artist: "AC/DC", ...READ_BACK });
        expect(edited[3]).toBe(options.version);
        expect(edited.subarray(-MP3_FRAMES.length).equals(MP3_FRAMES)).toBe(true);
        if (!options.isUnsynchronised) expect(edited.includes(unknown)).toBe(true);
      }),
      { seed: 1, numRuns: 60 },
    );
  });

  test("a first ID3v2 tag repeats the ID3v1 tag, which players then ignore", async () => {
    const old = id3v1({ title: "Old", artist: "Band", year: "1999", genre: 8 });
    const edited = await editTags(Buffer.concat([MP3_FRAMES, old]), { bpm: ["90"] });
    expect(edited.subarray(-128)).toEqual(old);
    expect(await readTags({ bytes: edited.subarray(0, -128) })).toEqual({
      title: "Old",
      artist: "Band",
      year: 1999,
      genre: "Jazz",
      bpm: 90,
    });
  });

  test.each([0, 3, 4096])(
    "FLAC with %i bytes of padding keeps odd comments, and the owner's name for a field",
    async (padding) => {
      const odd = Buffer.from("comment=caf\xe9", "latin1");
      const file = flac([odd, "no equals sign", "Key=C"], { padding });
      const edited = await editTags(file, ALL);
      expect(await readTags({ bytes: edited })).toEqual(READ_BACK);
      for (const kept of [odd, "no equals sign", "Key=F#m"]) expect(edited.includes(kept)).toBe(true);
      expect(edited.length === file.length).toBe(padding === 4096);
    },
  );

  test("a tag that cannot be read to its end is not rewritten", async () => {
    const file = mp3({ TIT2: "Title", APIC: Buffer.alloc(50, 1), TALB: "Album" });
    file.write("\x01", file.indexOf("APIC"));
    await expect(editTags(file, ALL)).rejects.toThrow(/malformed/);
  });

  test("a patch restores any file exactly", () => {
    const part = fc
      .tuple(fc.uint8Array({ minLength: 1 }), fc.nat(3000))
      .map(([fill, size]) => Buffer.alloc(size, fill));
    fc.assert(
      fc.property(part, part, part, part, (head, old, fresh, tail) => {
        const [before, after] = [old, fresh].map((middle) => Buffer.concat([head, middle, tail]));
        return applyPatch(after, createPatch(after, before)).equals(before);
      }),
      { seed: 1 },
    );
  });
});

describe("writing", () => {
  test("only empty fields are filled unless told otherwise, and doubtful values never are", async () => {
    const folder = scratchFolder({
      "a.mp3": mp3({ TCON: "Other", TBPM: "0", TKEY: "8A", TMOO: "mine" }, { version: 4 }),
    });
    const path = join(folder, "a.mp3");
    const { skipped } = await write(folder, ["a.mp3"], ALL);
    expect(skipped).toEqual({ "key already set": 1, "mood already set": 1 });
    expect(await readTags({ path })).toEqual({ ...READ_BACK, key: "8A", mood: "mine" });
    const again = await write(folder, ["a.mp3"], { ...ALL, mood: [] }, { overwrite: true });
    expect(again.skipped).toEqual({ "genre already set": 1, "bpm already set": 1, "mood doubtful": 1 });
    expect(await readTags({ path })).toEqual({ ...READ_BACK, mood: "mine" });
  });

  test("the mode and links are kept, and files that cannot be replaced are left alone", async () => {
    const file = flac(["TITLE=A"]);
    const folder = scratchFolder({
      "a.flac": file,
      "hard.flac": file,
      "locked.flac": file,
      "a.wav": song(200),
    });
    const at = (name) => join(folder, name);
    chmodSync(at("a.flac"), 0o640);
    chmodSync(at("locked.flac"), 0o444);
    symlinkSync("a.flac", at("link.flac"));
    linkSync(at("hard.flac"), at("twin.flac"));
    const names = readdirSync(folder).reverse();
    const { files, refused } = await write(folder, names, ALL);
    expect(files.map(({ id }) => id)).toEqual(["link.flac"]);
    expect(refused.map(({ reason }) => reason)).toEqual([
      "hard link",
      "read-only",
      "hard link",
      "unsupported format",
    ]);
    expect(lstatSync(at("link.flac")).isSymbolicLink()).toBe(true);
    expect(statSync(at("a.flac")).mode & 0o777).toBe(0o640);
    expect(await readTags({ path: at("a.flac") })).toEqual({ title: "A", ...READ_BACK });
    expect(readdirSync(folder).reverse()).toEqual(names);
  });

  test("another program's edit wins, whether it comes after the preview or during the write", async () => {
    const folder = scratchFolder({ "a.flac": flac([]) });
    const path = join(folder, "a.flac");
    const theirs = flac(["GENRE=Theirs"]);
    const { refusals } = await write(folder, ["a.flac"], ALL, {
      beforeWriting: () => writeFileSync(path, theirs),
    });
    expect(refusals).toEqual([{ reason: "changed meanwhile" }]);
    const later = flac(["GENRE=Theirs again"]);
    const journal = { add: () => writeFileSync(path, later) };
    const change = { before: { bpm: [] }, after: { bpm: ["90"] } };
    expect(await writeFileTags(path, change, journal, control)).toEqual({ reason: "changed meanwhile" });
    expect(readFileSync(path)).toEqual(later);
  });

  test("a file is not changed unless the journal has it", async () => {
    const path = scratchFile("a.flac", flac([]));
    const journal = new JournalWriter(join(scratchFolder(), "absent", "journal.jsonl"));
    await expect(writeFileTags(path, { before: {}, after: ALL }, journal, control)).rejects.toThrow(
      /Cannot write .*journal/,
    );
    expect(readFileSync(path)).toEqual(flac([]));
  });

  test.each([
    [{}, /fields/],
    [{ fields: ["genre"] }, /model is needed/],
    [{ fields: ["bpm"], model: "models/genre" }, /applies only to genres/],
    [{ fields: ["bpm"], apply: true, journal: "package.json" }, /never replaces a file/],
    [{ fields: ["bpm"] }, /only to files/],
  ])("%j is refused", (options, message) => expect(writeTags(song(200), options)).rejects.toThrow(message));
});

describe("undoing", () => {
  test("restores each file as far as later edits allow, and can be repeated", async () => {
    const file = flac(["GENRE=Unknown"]);
    const names = ["exact", "rated", "regenred", "moved"];
    const folder = realpathSync(scratchFolder(Object.fromEntries(names.map((name) => [name, file]))));
    const [exact, rated, regenred, moved] = names.map((name) => join(folder, name));
    const { journal } = await write(folder, names, { genre: ["Jazz"] });
    writeFileSync(rated, flac(["GENRE=Jazz", "RATING=5"]));
    writeFileSync(regenred, flac(["GENRE=Bebop"]));
    renameSync(moved, `${moved} away`);
    const problems = [
      { id: regenred, reason: "changed meanwhile" },
      { id: moved, reason: "missing" },
    ];
    expect(await undoTags(journal)).toEqual({
      restored: [exact],
      tagsRestored: [rated],
      unchanged: [],
      problems,
    });
    expect([exact, rated].map((path) => readFileSync(path))).toEqual([
      file,
      flac(["RATING=5", "GENRE=Unknown"]),
    ]);
    expect(await undoTags(journal)).toEqual({
      restored: [],
      tagsRestored: [],
      unchanged: [exact, rated],
      problems,
    });
  });

  describe("with the stored journal of version 1", () => {
    const fixture = (name) => readFileSync(new URL(`../../fixtures/tag-journal/${name}`, import.meta.url));
    const names = ["song.mp3", "song.flac"];

    function setUp(change = (text) => text) {
      const folder = scratchFolder(Object.fromEntries(names.map((name) => [name, fixture(`after-${name}`)])));
      const text = fixture("version-1.jsonl")
        .toString()
        .replaceAll('"/music', JSON.stringify(folder).slice(0, -1));
      return {
        read: () => names.map((name) => readFileSync(join(folder, name))),
        journal: scratchFile("journal", change(text)),
      };
    }
    const before = () => names.map((name) => fixture(`before-${name}`));

    test.each([
      ["as it is", (text) => text],
      ["with a last line that a crash cut short", (text) => `${text}{"path":"/mu`],
      ["saved by a Windows editor", (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`],
    ])("%s", async (_, change) => {
      const { read, journal } = setUp(change);
      expect((await undoTags(journal)).problems).toEqual([]);
      expect(read()).toEqual(before());
    });

    test.each([
      ["line", (text) => text.replace('"before"', "?"), "damaged"],
      ["patch", (text) => text.replace('"head":0', '"head":1'), "cannot be edited safely"],
    ])("a damaged %s costs only its own file", async (_, change, reason) => {
      const { read, journal } = setUp(change);
      expect((await undoTags(journal)).problems).toMatchObject([{ reason }]);
      expect(read()).toEqual([fixture("after-song.mp3"), before()[1]]);
    });

    test("a newer version and another kind of file are refused", async () => {
      await expect(
        undoTags(setUp((text) => text.replace('"version":1', '"version":2')).journal),
      ).rejects.toThrow(/newer release/);
      await expect(undoTags("package.json")).rejects.toThrow(/not a journal/);
    });
  });
});
