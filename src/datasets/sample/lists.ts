// The plain-text lists of a sample: labels, track names, mismatches and accepted matches.
import { type SampleCatalogue, TRACK } from "./catalogue.js";
import { type LineWriter, writeRecords } from "./line-writer.js";
import { artistName, songTitle } from "./names.js";
import { MAGD_COUNTS } from "./shape.js";

const songNumber = ({ flags }: SampleCatalogue, track: number): number =>
  flags[track] & TRACK.secondRelease ? track - 1 : track;

function writeMismatch(line: LineWriter, { artist }: SampleCatalogue, track: number): void {
  const other = (track + (artist.length >> 1)) % artist.length;
  const formatName = (each: number): string => `${artistName(artist[each])}  -  ${songTitle(each)}`;
  line.text("ERROR: <");
  line.id("SO", track);
  line.text(" ");
  line.id("TR", track);
  line.text(`> ${formatName(other)}  !=  ${formatName(track)}\n`);
}

type TrackWriter = (line: LineWriter, track: number) => void;

const writers = {
  labels:
    ({ flags, genre }: SampleCatalogue): TrackWriter =>
    (line, track) => {
      if (!(flags[track] & TRACK.label)) return;
      line.id("TR", track);
      line.text(`\t${MAGD_COUNTS[genre[track]][0]}\n`);
    },

  tracks:
    (catalogue: SampleCatalogue): TrackWriter =>
    (line, track) => {
      const song = songNumber(catalogue, track);
      line.id("TR", track);
      line.text("<SEP>");
      line.id("SO", song);
      line.text(`<SEP>${artistName(catalogue.artist[track])}<SEP>${songTitle(song)}\n`);
    },

  mismatches:
    (catalogue: SampleCatalogue): TrackWriter =>
    (line, track) => {
      if (catalogue.flags[track] & TRACK.mismatch) writeMismatch(line, catalogue, track);
    },

  /** The real file is what `diff` prints for the mismatch list against one without these lines. */
  accepted(catalogue: SampleCatalogue): TrackWriter {
    let [listed, kept] = [0, 0];
    return (line, track) => {
      if (!(catalogue.flags[track] & TRACK.mismatch)) return;
      listed++;
      if (!(catalogue.flags[track] & TRACK.accepted)) return void kept++;
      line.text(`${listed}d${kept}\n< `);
      writeMismatch(line, catalogue, track);
    };
  },
};

export type ListPart = { list: keyof typeof writers; path: string; catalogue: SampleCatalogue };

export function writeList({ list, path, catalogue }: ListPart): Promise<void> {
  const { order } = catalogue;
  const write = writers[list](catalogue);
  return writeRecords({ path, start: 0, end: order.length }, (line, at) => write(line, order[at]));
}
