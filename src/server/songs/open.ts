import { analyseLibrary } from "../../audio/playlists/analysis.js";
import { LibraryLists } from "../../audio/playlists/lists.js";
import { audioLibraryOptions } from "../../audio/playlists/options.js";
import { LibraryScorer } from "../../audio/playlists/scorer.js";
import type { Control } from "../../core/control.js";
import { InputError } from "../../core/errors.js";
import { listTracks } from "../../index.js";
import type { ServedRecommender } from "../models/batcher.js";
import type { ServerSettings } from "../options.js";
import { LibrarySongs } from "./from-library.js";
import { ModelSongs } from "./from-model.js";
import { MusicFolder } from "./music-folder.js";
import type { SongSource } from "./source.js";

/** The server's music, and what makes its lists. Music is analysed only where there is no recommender. */
export async function openSongs(
  { audio, weights }: ServerSettings,
  recommender: ServedRecommender | undefined,
  control: Control,
): Promise<{ music?: MusicFolder; songs?: SongSource }> {
  if (audio === undefined) return { songs: recommender && new ModelSongs(recommender, undefined) };
  if (recommender) {
    const music = await MusicFolder.open(audio, await listTracks(audio, control), control);
    return { music, songs: new ModelSongs(recommender, music) };
  }
  const settings = audioLibraryOptions.parse({ weights, describe: true });
  const [analysis, compared] = await analyseLibrary(audio, settings, control);
  const music = await MusicFolder.open(
    audio,
    analysis.tracks.map(({ track }) => track),
    control,
  );
  const served = new Set(music.tracks);
  const tracks = analysis.tracks.filter(({ track }) => served.has(track));
  if (tracks.length === 0)
    throw new InputError(`No audio file lies inside ${audio}. Name the folder that its links lead to.`);
  // The source is named in messages, which a client must not learn a path from.
  const scorer = new LibraryScorer({ ...analysis, tracks, source: "the server's library" }, compared);
  return { music, songs: new LibrarySongs(new LibraryLists(scorer), { onNotice: control.onNotice }) };
}
