import { expect, test } from "vitest";
import { readFeatures } from "../../src/io/readers/features.js";
import { readItems } from "../../src/io/readers/items.js";
import { readLabels } from "../../src/io/readers/labels.js";
import { readPlays } from "../../src/io/readers/plays.js";
import { describeOnRealData, realData } from "../support/files.js";
import { textsOf } from "./support.js";

const sizesOf = ({ user, users, items }) => [user.length, users.size, items.size];
const pairCount = ({ user, item }) => new Set(Array.from(user, (_, row) => `${user[row]} ${item[row]}`)).size;

describeOnRealData("the readers on real data", () => {
  test.each([
    ["msd/tasteprofile/triplets.tsv", [145_390, 3000, 55_423]],
    ["plays/triplets.parquet", [145_390, 3000, 55_423]],
    ["plays/triplets-saved-by-pandas.csv", [10_000, 173, 7849]],
    ["plays/sample_movielens_ratings.txt", [1501, 30, 100]],
    ["movielens", [100_004, 671, 9066]],
    ["lastfm/user_artists.dat", [92_834, 1892, 17_632]],
  ])("%s has its rows, users and items", async (path, sizes) => {
    expect(sizesOf(await readPlays(realData(path)))).toEqual(sizes);
  });

  test("the event log has its plays, songs and hours", async () => {
    const plays = await readPlays(realData("events"));
    expect([...sizesOf(plays), pairCount(plays)]).toEqual([8347, 845, 6280, 8289]);
    const hours = plays.time.map((seconds) => Math.floor(seconds / 3600 + 4) % 24);
    const counts = [0, 1, 2, 3, 4, 5].map((hour) => hours.filter((each) => each === hour).length);
    expect(counts).toEqual([257, 248, 369, 375, 456, 454]);
    const byTitle = await readPlays(realData("events"), { itemColumn: "song" });
    expect([byTitle.items.size, pairCount(byTitle)]).toEqual([6125, 8286]);
  });

  test("the playlists have a row with no artist, and 44 in Starred", async () => {
    const { skipped } = await readPlays(realData("playlists"), { excludePlaylists: ["Starred"] });
    expect(skipped).toEqual({ "no artist": 1, "excluded playlist": 44 });
  });

  test.each([
    ["msd/genre/msd-topMAGD-genreAssignment.tsv", 35_655, 26_000],
    ["labels/msd_tagtraum_cd1.cls.gz", 133_676, 7754],
  ])("%s joins the features", async (path, count, joined) => {
    const { ids } = await readLabels(realData(path));
    const features = await readFeatures(realData("msd/audio/features"), {
      only: { ids, reason: "no label" },
    });
    expect([ids.size, features.ids.size, features.names.length]).toEqual([count, joined, 9]);
  });

  test.each([
    ["gtzan_features_30_sec.csv", 1000, 58],
    ["tuwien-area-of-moments-10-rows.csv", 10, 20],
    ["tuwien-marsyas-timbral-10-rows.csv", 10, 124],
  ])("%s has its rows and numeric columns", async (name, rows, width) => {
    const { ids, columns } = await readFeatures(realData("features", name));
    expect([ids.size, columns.length, columns.every((values) => values.every(Number.isFinite))]).toEqual([
      rows,
      width,
      true,
    ]);
  });

  test("every Last.fm artist has a name", async () => {
    const { titles, skipped } = await readItems(realData("lastfm/artists.dat"));
    expect([textsOf(titles).filter(Boolean).length, skipped]).toEqual([17_632, {}]);
  });
});
