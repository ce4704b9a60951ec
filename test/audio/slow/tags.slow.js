import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { readTags } from "../../../src/audio/tags.js";
import { describeWithFfmpeg } from "../support.js";
import { encode, metadata, runMutagen } from "./mutagen.js";

const names = { artist: "AC/DC", title: "Тихая река / 七里香", album: "Début", genre: "Techno (Raw / Deep)" };

describeWithFfmpeg("tags beside mutagen", () => {
  test("what ffmpeg writes in any container is read whole, by path and from bytes", async () => {
    const flags = metadata({ ...names, date: "1984" });
    const containers = ["mp3", "flac", "ogg", "opus", "m4a", "wav", "wv", "wma"];
    const paths = encode({
      ...Object.fromEntries(containers.map((extension) => [`a.${extension}`, flags])),
      "v23.mp3": [...flags, "-id3v2_version", "3", "-write_id3v1", "1"],
      "rf64.wav": [...flags, "-rf64", "always"],
      "a.aiff": [...flags, "-write_id3v2", "1"],
    });
    for (const [name, path] of Object.entries(paths)) {
      for (const recording of [{ path }, { bytes: readFileSync(path) }])
        expect(await readTags(recording), name).toEqual({ ...names, year: 1984 });
    }
    expect(await readTags({ path: encode({ "a.mka": flags })["a.mka"] })).toMatchObject({ artist: "AC/DC" });
  });

  test("lists and numbers that mutagen writes are read as it reads them", async () => {
    const paths = Object.values(
      encode({ "a.mp3": [], "a.flac": [], "a.ogg": [], "a.opus": [], "a.m4a": [] }),
    );
    const expected = runMutagen(
      `
for path in paths:
    file = mutagen.File(path, easy=True)
    file.update(artist=["AC/DC", "Björk"], genre=["Pop", "Rock (Live)"], albumartist="Various",
                date="1984-06-25", tracknumber="3/12", discnumber="2", bpm="128")
    file.save()
print(json.dumps([dict(mutagen.File(path, easy=True)) for path in paths]))`,
      paths,
    );
    for (const [at, path] of paths.entries()) {
      const { artist, genre, albumartist, date, tracknumber, discnumber, bpm } = expected[at];
      expect(await readTags({ path }), path).toEqual({
        artist: artist[0],
        artists: artist,
        genre: genre[0],
        genres: genre,
        albumArtist: albumartist[0],
        date: date[0],
        year: 1984,
        trackNumber: parseInt(tracknumber[0]),
        discNumber: Number(discnumber[0]),
        bpm: Number(bpm[0]),
      });
    }
  });
});
