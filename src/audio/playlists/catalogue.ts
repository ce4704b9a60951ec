// A library's tracks as the songs of a catalogue, so that search and conditions work as they do for a model.
import { Catalogue } from "../../catalogue/catalogue.js";
import {
  type CodedColumn,
  type Column,
  type ColumnType,
  createColumn,
  findColumn,
  type NumberColumn,
  parseValue,
} from "../../catalogue/columns.js";
import { parseConditions, type Where } from "../../catalogue/conditions.js";
import { AUDIO_PATH } from "../../catalogue/paths.js";
import { IdIndex } from "../../core/id-index.js";
import type { AnalysedTrack, Track } from "../analyse.js";
import { nameKey } from "../measures.js";

/** A track, with its measures where the library was described. */
type CatalogueTrack = Pick<AnalysedTrack, "track" | "measures">;

type Cell = string | number | boolean | undefined;
type ColumnReader = { name: string; type: ColumnType; read(entry: CatalogueTrack): Cell };

const column = (name: string, type: ColumnType, read: ColumnReader["read"]): ColumnReader => ({
  name,
  type,
  read,
});

function nameFile({ id, path }: Track): string | undefined {
  return path && id.slice(Math.max(id.lastIndexOf("/"), id.lastIndexOf("\\")) + 1).replace(AUDIO_PATH, "");
}

/** "a/b/1.mp3" lies in the folders "a", "b" and "a/b". */
function listFolders(id: string): string {
  const names = id.split("/").slice(0, -1).filter(Boolean);
  const paths = names.slice(1).map((_, at) => names.slice(0, at + 2).join("/"));
  return [...names, ...paths].join("|");
}

const roundToTenth = (value: number | undefined): Cell => value && Math.round(10 * value) / 10;

const TAGGED_COLUMNS = [
  column("title", "text", ({ track }) => track.title ?? nameFile(track)),
  column("artist", "text", ({ track }) => track.artists?.join("; ") ?? track.artist),
  column("album", "text", ({ track }) => track.album),
  column("albumArtist", "text", ({ track }) => track.albumArtist),
  column("genres", "list", ({ track }) => track.genres?.join("|") ?? track.genre),
  column("year", "number", ({ track }) => track.year),
  column("released", "date", ({ track }) => track.year && parseValue("date", track.date ?? `${track.year}`)),
  column("duration", "number", ({ track }) => roundToTenth(track.duration)),
];

const FILE_COLUMNS = [
  column("folder", "list", ({ track }) => track.path && listFolders(track.id)),
  column("file", "text", ({ track }) => track.path),
];

const SERVER_COLUMNS = [
  column("artistId", "text", ({ track }) => track.artistId),
  column("playCount", "number", ({ track }) => track.playCount),
  column("played", "date", ({ track }) => track.played && parseValue("date", track.played)),
  column("starred", "switch", ({ track }) => track.starred),
];

/** The owner's tempo and mood come before the measured ones. A tagged key does not, since it has many notations. */
const HEARD_COLUMNS = [
  column("tempo", "number", ({ track, measures }) => track.bpm ?? (measures && Math.round(measures.tempo))),
  column("key", "text", ({ measures }) => measures && nameKey(measures)),
  column("mode", "text", ({ measures }) => measures && (measures.mode === 1 ? "major" : "minor")),
  column("loudness", "number", ({ measures }) => roundToTenth(measures?.loudness)),
  column("mood", "text", ({ track }) => track.mood),
];

/** The first column in `where` that only a described library has. */
export function findHeardColumn(where: Where | undefined): string | undefined {
  return parseConditions(where).find((condition) => findColumn(HEARD_COLUMNS, condition.column))?.column;
}

/** A column that is filled when it is first read. One playlist reads few of them, and each costs a pass. */
function deferColumn({ name, type }: ColumnReader, listCells: () => Cell[]): Column {
  let filled: Column | undefined;
  const fill = (): Column =>
    (filled ??= createColumn(
      name,
      type,
      listCells().map((cell) => cell?.toString() || undefined),
    ));
  if (type === "number") {
    return {
      name,
      type,
      get values() {
        return (fill() as NumberColumn).values;
      },
    };
  }
  return {
    name,
    type,
    get texts() {
      return (fill() as CodedColumn).texts;
    },
    get codes() {
      return (fill() as CodedColumn).codes;
    },
  };
}

/**
 * Track `t` is song `t`. The columns do not depend on which tags the files happen to have.
 * `listMoods` gives the mood that was heard in each track, if any.
 */
export function createTrackCatalogue(
  entries: readonly CatalogueTrack[],
  source: string,
  listMoods: () => (string | undefined)[] = () => [],
): Catalogue {
  const ids = new IdIndex();
  for (const { track } of entries) ids.add(track.id);
  const readers = [
    ...TAGGED_COLUMNS,
    ...(entries.some(({ track }) => track.path) ? FILE_COLUMNS : []),
    ...(entries.some(({ track }) => track.playCount !== undefined) ? SERVER_COLUMNS : []),
    ...(entries.some(({ measures }) => measures) ? HEARD_COLUMNS : []),
  ];
  const columns = readers.map((reader) =>
    deferColumn(reader, () => {
      const heard = reader.name === "mood" ? listMoods() : [];
      return entries.map((entry, song) => reader.read(entry) ?? heard[song]);
    }),
  );
  return new Catalogue(ids, { columns }, { owner: `The music in ${source}` });
}
