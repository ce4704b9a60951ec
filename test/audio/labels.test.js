import { expect, test } from "vitest";
import { findLabels } from "../../src/audio/labels.js";
import { matchFileIds } from "../../src/catalogue/paths.js";
import { IdIndex } from "../../src/core/id-index.js";

/** Each file is "path", or "path|artist|genre". */
const toTracks = (files) =>
  files.map((file) => {
    const [id, artist, genre] = file.split("|").map((part) => part || undefined);
    return { track: { id, artist, genre }, folders: id.split("/").slice(0, -1) };
  });

test.each([
  ["genre folders", ["rock/a", "jazz/b"], "folders", ["rock", "jazz"]],
  ["genre folders before tags", ["rock/a|Can|Kraut", "jazz/b|Sun Ra|Free"], "folders", ["rock", "jazz"]],
  ["albums inside genre folders", ["rock/Can/Ege/a|Can", "jazz/x/b"], "folders", ["rock", "jazz"]],
  ["a folder that wraps them", ["data/rock/a", "data/jazz/b"], "folders", ["rock", "jazz"]],
  [
    "train and test folders",
    ["train/rock/a", "test/Rock/b", "test/jazz/c"],
    "folders",
    ["rock", "rock", "jazz"],
  ],
  ["a stray file beside them", ["rock/a", "jazz/b", "c"], "folders", ["rock", "jazz", undefined]],
  ["artist folders", ["Can/a|Can|Rock", "Sun Ra - Lanquidity/b|Sun Ra|Jazz"], "tags", ["Rock", "Jazz"]],
  ["numbered folders", ["000/a|Can|Rock", "001/b|Sun Ra|Jazz"], "tags", ["Rock", "Jazz"]],
  ["spellings of a tag", ["a||Hip-Hop", "b||hip hop", "c"], "tags", ["Hip-Hop", "Hip-Hop", undefined]],
])("%s", (_, files, origin, labels) => {
  expect(findLabels(toTracks(files))).toEqual({ origin, labels });
});

test("artist folders without genre tags give no labels, unless folders are asked for", () => {
  const tracks = toTracks(["Can/a|Can", "Sun Ra/b|Sun Ra"]);
  expect(findLabels(tracks)).toBeUndefined();
  expect(findLabels(tracks, "folders").labels).toEqual(["Can", "Sun Ra"]);
});

test("an evaluation takes whichever names the model knows, in the model's spelling", () => {
  const tracks = toTracks(["new/a||hip hop", "old/b||jazz"]);
  expect(findLabels(tracks, undefined, ["Hip-Hop", "Jazz"])).toEqual({
    origin: "tags",
    labels: ["Hip-Hop", "Jazz"],
  });
});

test.each([
  ["equal ids", ["a/1.mp3", "b/1.mp3"], ["b/1.mp3", "a/1.mp3"], [1, 0]],
  ["another extension", ["blues/blues.00000.mp3"], ["blues.00000.wav"], [0]],
  ["a bare name", ["A/TRAAA.mp3", "000/000002.mp3"], ["2", "TRAAA"], [1, 0]],
  ["a longer path, from Windows", ["a/1.mp3", "b/1.mp3"], ["C:\\Music\\b\\1.mp3"], [-1, 0]],
  ["another Unicode form", ["Jo\u0301ga.mp3"], ["Jóga.mp3"], [0]],
  ["a name that two files have", ["a/1.mp3", "b/1.mp3"], ["1.mp3"], [-1, -1]],
  ["a file that two ids could mean", ["1.mp3"], ["a/1.mp3", "b/1.mp3"], [-1]],
  ["the same name in another folder", ["a/1.mp3"], ["b/1.mp3"], [-1]],
])("files are matched to ids: %s", (_, files, ids, expected) => {
  expect([...matchFileIds(files, IdIndex.of(ids))]).toEqual(expected);
});
