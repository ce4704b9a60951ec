// Songs' features from a table or from audio files, and which song each file is.
import { createTextColumn, type ModelColumns, recogniseExtractedTable } from "../../audio/columns.js";
import { matchFileIds } from "../../catalogue/paths.js";
import { type ExtractionSettings, refuseAudioOptions } from "../../audio/options.js";
import { type AudioSource, isAudioSource } from "../../audio/sources.js";
import type { Control } from "../../core/control.js";
import { IdIndex } from "../../core/id-index.js";
import { gather } from "../../core/memory.js";
import { parseOptions, splitControl, splitOptions } from "../../core/options.js";
import { formatCount, pluralize } from "../../core/text.js";
import { featuresReadOptions } from "../../io/readers/feature-roles.js";
import { type FeaturesReadOptions, type FeaturesSource, readFeatures } from "../../io/readers/features.js";
import { type Features, type Items, mergeSkipped, type TextColumn } from "../../io/tables.js";
import type { Catalogue } from "../../catalogue/catalogue.js";
import { joinSongs } from "../../catalogue/changes.js";
import { positionsWhere } from "../data/numbering.js";
import type { RecommenderState } from "../state.js";
import { type SongsOptions, songsOptions } from "./options.js";
import { addUnplayedSongs, requireFeatures } from "./songs.js";

/** Features by song id. `files` has the tags and paths where they came from audio. */
export interface SongFeatures {
  features: Features;
  files?: Items;
}

/** The songs that files may be: any of `ids`, or one that `catalogue` knows by artist and title. */
interface KnownSongs {
  ids: IdIndex;
  catalogue?: Catalogue;
}

const readText = (column: TextColumn | undefined, row: number): string | undefined =>
  column && column.codes[row] >= 0 ? column.names.idAt(column.codes[row]) : undefined;

/** Reads a table of features, or computes one from audio. With `model`, its extractors are used. */
export async function readSongFeatures(
  source: FeaturesSource | AudioSource,
  { table, audio, model }: { table: FeaturesReadOptions; audio: ExtractionSettings; model?: ModelColumns },
  control: Control,
): Promise<Features> {
  if (await isAudioSource(source)) {
    const { readAudioTable } = await import("../../audio/feature-table.js");
    return readAudioTable(source as AudioSource, audio, { model, needsFiles: true }, control);
  }
  refuseAudioOptions(audio);
  const features = await readFeatures(source as FeaturesSource, { ...table, ...control });
  return model ? features : recogniseExtractedTable(features);
}

/** Gives each audio file the id of its song. A file that is no known song keeps its own id. */
export function identifySongs(features: Features, known: KnownSongs, control: Control): SongFeatures {
  if (!features.extractors) return { features };
  const { source, format, text } = features;
  const fileIds = [...features.ids];
  const byId = matchFileIds(fileIds, known.ids);
  const tags = fileIds.map((_, row) => ({
    artist: readText(text.get("artist"), row),
    title: readText(text.get("title"), row),
  }));
  const named = positionsWhere(
    tags.length,
    (row) => byId[row] < 0 && Boolean(tags[row].artist && tags[row].title),
  );
  const songIds = fileIds.map((id, row) => (byId[row] < 0 ? id : known.ids.idAt(byId[row])));
  let nameMatches = 0;
  if (known.catalogue?.fields.includes("title")) {
    for (const [at, song] of known.catalogue.match(Array.from(named, (row) => tags[row])).entries()) {
      if (song < 0) continue;
      songIds[named[at]] = known.catalogue.idAt(song);
      nameMatches++;
    }
  }
  control.onNotice?.(
    `Of ${pluralize(fileIds.length, "file")} in ${source}, ${formatCount(byId.filter((at) => at >= 0).length)} ` +
      `match a song by id and ${formatCount(nameMatches)} by artist and title.`,
  );

  const ids = new IdIndex();
  const rows = Int32Array.from([...songIds.keys()].filter((row) => ids.size === ids.add(songIds[row])));
  const pick = (name: string): TextColumn | undefined =>
    text.has(name) ? createTextColumn(Array.from(rows, (row) => readText(text.get(name), row))) : undefined;
  const skipped = mergeSkipped(features.skipped, {
    "another file of the same song": fileIds.length - rows.length,
  });
  const columns = features.columns.map((column) => gather(column, rows));
  return {
    features: { ...features, ids, columns, labels: undefined, text: new Map(), skipped },
    files: {
      source,
      format,
      skipped: {},
      ids,
      artists: pick("artist"),
      titles: pick("title"),
      genres: pick("genre"),
      files: pick("path"),
    },
  };
}

/** Reads a table of features or audio files, and places the songs that the model lacks. */
export async function addSongs(
  state: RecommenderState,
  catalogue: Catalogue,
  source: FeaturesSource | AudioSource,
  options: SongsOptions,
): Promise<RecommenderState> {
  const [control, given] = splitControl(options);
  const audio = parseOptions(songsOptions, given, "adding songs");
  const model = requireFeatures(state);
  const [table] = splitOptions(featuresReadOptions, given);
  const read = await readSongFeatures(source, { table, audio, model }, control);
  const { features, files } = identifySongs(read, { ids: catalogue.ids, catalogue }, control);
  const grown = await addUnplayedSongs(state, features, control);
  return files
    ? { ...grown, catalogue: joinSongs(grown.catalogue, IdIndex.unpack(grown.items), files, {}, "keep") }
    : grown;
}
