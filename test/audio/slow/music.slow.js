// Both networks on real recordings, whose genres say what the tags and moods should be.
import { expect, test } from "vitest";
import { MOODS, readTagScores, scoreTags } from "../../../dist/audio/moods.js";
import { analyseMusic, TAGGERS } from "../../../dist/audio/music.js";
import { listRecordings } from "../../../dist/audio/sources.js";
import { describeOnRealData, realData } from "../../support/files.js";

describeOnRealData("one clip of each GTZAN genre", () => {
  test.skipIf(!process.env.EARMARK_MUSICNN)("gets the tags and moods of its genre", async () => {
    const listing = await listRecordings(realData("audio", "reference"), {});
    const analysis = await analyseMusic(listing, TAGGERS, { cache: false, fileTimeout: 60 }, {});
    const findBest = (scores) => analysis.tracks[scores.indexOf(Math.max(...scores))].track.id.split(".")[0];
    const best = ["mtt:classical", "mtt:metal"].map((tag) => findBest(readTagScores(analysis, tag)));
    expect(best).toEqual(["classical", "metal"]);
    expect(["classical", "jazz"]).toContain(findBest(scoreTags(analysis, MOODS.calm)));
  });
});
