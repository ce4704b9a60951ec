import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { applyPatch, createPatch } from "../../../src/audio/tag-writing/journal.js";
import { editTags } from "../../../src/audio/tag-writing/worker-tasks.js";
import { trainClassifier, undoTags, writeTags } from "../../../src/index.js";
import { earmark, earmarkJson, earmarkPath } from "../../support/cli.js";
import { describeOnRealData, realData, scratchFolder } from "../../support/files.js";
import { describeWithFfmpeg, ffmpeg, song, sweep, useScratchCache, wav } from "../support.js";
import { encode, metadata, runMutagen } from "./mutagen.js";

useScratchCache();

const EDITS = { genre: ["Café (Raw / Deep)"], mood: ["calm"], bpm: ["120"], key: ["F#m"] };
const WRITTEN =
  /^(TCON|TMOO|TXXX:MOOD|TBPM|TKEY|genre|mood|bpm|(initial)?key|©gen|gnre|tmpo|----:.*:(MOOD|initialkey))$/i;

/** All of each file's tags and covers as mutagen reads them, parted into the written fields and the rest. */
function readWithMutagen(paths) {
  const files = runMutagen(
    `
import hashlib, re
def show(values):
    values = getattr(values, "text", values)
    return [value.decode("latin1") if isinstance(value, bytes) else str(value) for value in values]
def read(path):
    file = mutagen.File(path)
    tags = {key: [show(value) if isinstance(value, list) or hasattr(value, "text") else None,
                  hashlib.md5(re.sub("encoding=<.*?>", "", repr(value)).encode()).hexdigest()] for key, value in (file.tags or {}).items()}
    tags["pictures"] = [None, [hashlib.md5(picture.write()).hexdigest() for picture in getattr(file, "pictures", [])]]
    return tags
print(json.dumps([read(path) for path in paths]))`,
    paths,
  );
  return files.map((tags) => ({
    written: Object.entries(tags)
      .flatMap(([key, [values]]) => (WRITTEN.test(key) ? values : []))
      .sort(),
    others: Object.fromEntries(Object.entries(tags).filter(([key]) => !WRITTEN.test(key))),
  }));
}

/** The other tags, and a hash and time for each packet of sound and each cover. Any warning is part of the result. */
function readWithFfprobe(path) {
  const entries = "format_tags:stream_tags:packet=data_hash,pts";
  const args = ["-v", "error", "-show_data_hash", "md5", "-show_entries", entries, "-of", "json", path];
  const { stdout, stderr } = spawnSync("ffprobe", args, { encoding: "utf8", maxBuffer: 2 ** 28 });
  const { packets, streams, format } = JSON.parse(stdout);
  const tags = [format, ...streams].flatMap((part) => Object.entries(part.tags ?? {}));
  return {
    packets,
    tags: Object.fromEntries(tags.filter(([key]) => !WRITTEN.test(key))),
    errors: stderr.replace(/0x\w+/g, ""),
  };
}

async function checkEdits(paths) {
  const folder = scratchFolder();
  const copies = paths.map((path) => join(folder, basename(path)));
  for (const [at, path] of paths.entries()) {
    const file = readFileSync(path);
    const edited = await editTags(file, EDITS);
    writeFileSync(copies[at], edited);
    expect(readWithFfprobe(copies[at]), path).toMatchObject(readWithFfprobe(path));
    expect(applyPatch(edited, createPatch(edited, file)).equals(file)).toBe(true);
  }
  const read = readWithMutagen([...paths, ...copies]);
  paths.forEach((path, at) => {
    const { written, others } = read[paths.length + at];
    expect(written, path).toEqual(Object.values(EDITS).flat().sort());
    expect(others, path).toEqual(read[at].others);
  });
}

/** Eight seconds of a G major chord, struck 120 times a minute. */
const CHORDS = wav(
  Float32Array.from({ length: 8 * 16000 }, (_, at) => {
    const tones = [98, 196, 246.9, 293.7, 392].reduce(
      (sum, pitch) => sum + Math.sin((2 * Math.PI * pitch * at) / 16000),
      0,
    );
    return 0.15 * tones * Math.exp(-(at % 8000) / 1500);
  }),
  { rate: 16000 },
);

function makeLibrary(copies = 1) {
  const encoded = Object.entries(
    encode(
      { "a.mp3": [], "b.ogg": [], "c.opus": ["-b:a", "16k"], "d.m4a": ["-b:a", "16k"], "e.flac": [] },
      CHORDS,
    ),
  );
  const files = Object.fromEntries(
    encoded.flatMap(([name, path]) =>
      Array.from({ length: copies }, (_, at) => [`${at}${name}`, readFileSync(path)]),
    ),
  );
  const folder = scratchFolder(files);
  const listChanged = () =>
    Object.keys(files).filter((name) => !readFileSync(join(folder, name)).equals(files[name]));
  return { folder, files, listChanged, journal: join(scratchFolder(), "journal.jsonl") };
}

const spellApply = (folder, journal) => [
  earmarkPath,
  ..."audio write-tags --fields bpm --apply --journal".split(" "),
  journal,
  folder,
];

describeWithFfmpeg("writing tags", () => {
  test("leaves the sound, the covers and the other tags as ffprobe and mutagen found them", async () => {
    const flags = metadata({
      artist: "AC/DC",
      title: "Тихая река",
      genre: "Old",
      date: "1984-06-25",
      comment: "Mine",
    });
    const paths = encode({
      ...Object.fromEntries(
        ["mp3", "flac", "ogg", "opus", "m4a"].map((extension) => [`a.${extension}`, flags]),
      ),
      "v23.mp3": [...flags, "-id3v2_version", "3", "-write_id3v1", "1"],
      "index-first.m4a": [...flags, "-movflags", "+faststart"],
      "alac.m4a": [...flags, "-c:a", "alac"],
      "flac.oga": flags,
    });
    runMutagen(
      `
import base64, random
from mutagen import flac, id3, mp4
cover = b"\\xff\\xd8\\xff" + random.Random(1).randbytes(150_000)
picture = flac.Picture()
picture.data, picture.type, picture.mime = cover, 3, "image/jpeg"
for path in paths:
    file = mutagen.File(path)
    if path.endswith(".mp3"):
        for frame in [id3.APIC(data=cover, mime="image/jpeg"), id3.POPM(email="me", rating=200),
                      id3.PRIV(owner="dj", data=b"\\xff\\x00cue"), id3.TMCL(people=[["bass", "Ann"]]),
                      id3.USLT(text="la la"), id3.TXXX(desc="replaygain_track_gain", text="-3 dB")]:
            file.tags.add(frame)
        file.save(v2_version=3 if "v23" in path else 4)
        continue
    if path.endswith(".m4a"):
        file.update({"covr": [cover], "----:org.example:cue": [b"1", b"2"], "©ART": ["A", "B"], "trkn": [(3, 9)]})
    elif path.endswith(".flac"):
        file.add_picture(picture)
    else:
        file["metadata_block_picture"] = base64.b64encode(picture.write()).decode()
    file.save(padding=lambda info: 0)`,
      Object.values(paths),
    );
    await checkEdits(Object.values(paths));
  });

  test("keeps Ogg pages whole and in sequence at every edge of a segment or a page", async () => {
    const folder = scratchFolder();
    const paths = [];
    for (const [name, path] of Object.entries(encode({ "a.ogg": [], "a.opus": [] }))) {
      const lengths = Array.from({ length: 256 }, (_, at) => [1 + at, 64_800 + at]).flat();
      for (const length of [...lengths, 200_000]) {
        const comments = Array.from({ length: Math.ceil(length / 400) }, (_, at) =>
          `${at}`.padEnd(Math.min(400, length - 400 * at), "x"),
        );
        paths.push(join(folder, `${length}${name}`));
        writeFileSync(paths.at(-1), await editTags(readFileSync(path), { mood: comments }));
      }
      expect(readWithFfprobe(paths.at(-1))).toEqual(readWithFfprobe(path));
      const shrunk = await editTags(readFileSync(paths.at(-1)), { mood: [] });
      expect(shrunk.equals(readFileSync(path))).toBe(true);
    }
    const faults = runMutagen(
      `
from mutagen.ogg import OggPage
def is_sound(path):
    with open(path, "rb") as file:
        data, pages = file.read(), []
        file.seek(0)
        while file.tell() < len(data):
            pages.append(OggPage(file))
    OggPage.to_packets(pages, strict=True)
    return b"".join(page.write() for page in pages) == data and "mood" in mutagen.File(path)
print(json.dumps([path for path in paths if not is_sound(path)]))`,
      paths,
    );
    expect(faults).toEqual([]);
  });

  test("renumbers only the first stream of a chained Ogg file", async () => {
    const [first, second] = Object.values(encode({ "a.ogg": [], "b.ogg": [] })).map((path) =>
      readFileSync(path),
    );
    const long = { mood: Array.from({ length: 400 }, (_, at) => `${at}`.padEnd(400, "x")) };
    const edited = await editTags(Buffer.concat([first, second]), long);
    expect(edited.equals(Buffer.concat([await editTags(first, long), second]))).toBe(true);
  });

  test("adds the boxes for tags to an M4A file that has none, ahead of its sound", async () => {
    const path = encode({ "a.m4a": ["-movflags", "+faststart"] })["a.m4a"];
    writeFileSync(path, readFileSync(path, "latin1").replace("udta", "free"), "latin1");
    await checkEdits([path]);
  });

  test("refuses an M4A file whose fragments would move", async () => {
    const path = encode({ "a.m4a": ["-movflags", "empty_moov", "-frag_duration", "500000"] })["a.m4a"];
    await expect(editTags(readFileSync(path), EDITS)).rejects.toThrow(/in fragments/);
  });

  test("previews, applies and undoes from the command line", () => {
    const { folder, files, listChanged, journal } = makeLibrary();
    const args = ["audio", "write-tags", folder, "--fields", "bpm,key", "--journal", journal];
    expect(earmark(args).stdout).toMatch(/0a.mp3 +bpm +120\n[^]*Add --apply to write 10 tags to 5 files/);
    expect([listChanged(), existsSync(journal)]).toEqual([[], false]);
    expect(earmarkJson([...args, "--apply"])).toMatchObject({ applied: true, journal, problems: [] });
    const read = readWithMutagen(Object.keys(files).map((name) => join(folder, name)));
    expect(read.map(({ written }) => written)).toEqual(Array(5).fill(["120", "G"]));
    expect(earmark(["audio", "write-tags", "--undo", journal]).stdout).toMatch("Restored 5 files");
    expect(listChanged()).toEqual([]);
  });

  test("writes a model's genres, but not a doubtful one, nor the class of all other genres", async () => {
    const clips = [0, 1, 2, 3, 4, 5].flatMap((at) => [
      [`low/${at}.wav`, song(100 + 9 * at)],
      [`high/${at}.wav`, song(2000 + 90 * at)],
    ]);
    const training = scratchFolder(Object.fromEntries(clips));
    const folder = scratchFolder();
    for (const [name, from] of Object.entries({ low: 120, high: 2200 }))
      ffmpeg(["-i", "-", join(folder, `${name}.flac`)], wav(sweep(1.25, 8000, { from })));
    const preview = async (options, minProbability) => {
      const model = await trainClassifier(training, { model: "logistic", holdout: 0, ...options });
      const { changes } = await writeTags(folder, { fields: ["genre"], model, minProbability });
      return changes.map(({ id, after }) => `${id} ${after}`);
    };
    expect(await preview({})).toEqual(["high.flac high", "low.flac low"]);
    expect(await preview({}, 1)).toEqual([]);
    expect(await preview({ target: "low" })).toEqual(["low.flac low"]);
  });

  test("a kill at any moment leaves whole files, and a journal that undoes them", async () => {
    const { folder, files, listChanged } = makeLibrary(12);
    const counts = [];
    for (const journalBytes of [1, 3000, 9000]) {
      const journal = join(scratchFolder(), "journal.jsonl");
      const args = spellApply(folder, journal);
      const child = spawn(process.execPath, args, { stdio: "ignore" });
      const exited = once(child, "exit");
      while (
        child.exitCode === null &&
        (statSync(journal, { throwIfNoEntry: false })?.size ?? 0) < journalBytes
      )
        await setTimeout(2);
      child.kill("SIGKILL");
      await exited;
      const changed = listChanged();
      counts.push(changed.length);
      for (const name of changed)
        expect(readFileSync(join(folder, name)).equals(await editTags(files[name], { bpm: ["120"] }))).toBe(
          true,
        );
      expect((await undoTags(journal)).problems).toEqual([]);
      expect(listChanged()).toEqual([]);
      expect(readdirSync(folder).sort()).toEqual(Object.keys(files).sort());
    }
    expect(counts.some((count) => count > 0 && count < 60)).toBe(true);
  });

  test("a disk that fills up stops the run, and loses nothing", async () => {
    const { folder, files, listChanged, journal } = makeLibrary();
    const args = spellApply(folder, journal);
    // The limit, in blocks of 1,024 bytes, stops the copy of the last and largest file part-way.
    const limit = Math.floor(files["0e.flac"].length / 1024) - 1;
    const run = () =>
      execFileSync(
        "bash",
        ["-c", `ulimit -f ${limit}; exec "$@"`, "-", process.execPath, ...args, "--no-cache"],
        {
          stdio: "pipe",
        },
      );
    expect(run).toThrow(/Cannot write .*e\.flac: the file is larger.*Tags were written to 4 files/);
    expect(listChanged()).toHaveLength(4);
    expect(readdirSync(folder)).toEqual(Object.keys(files));
    await undoTags(journal);
    expect(listChanged()).toEqual([]);
  });
});

describeOnRealData("writing tags to files from other programs", () => {
  test("leaves all else as it was", async () => {
    const folder = realData("audio", "formats");
    const names = readdirSync(folder).filter((name) => /\.(mp3|flac|ogg|opus|m4a)$/.test(name));
    await checkEdits(names.map((name) => join(folder, name)));
  });
});
