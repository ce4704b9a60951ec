// Edits the ID3v2 tag of an MP3 file (id3.org). The tag keeps its version, and every other frame keeps its bytes.
import { ByteReader } from "../decode/byte-reader.js";
import { ID3_HEADER_BYTES, parseId3, readTextFrame } from "../tag-formats/id3.js";
import type { FieldValues } from "../tags.js";
import { type Edits, isEdited, listEdits, requireSafe } from "./edits.js";

const NEW_TAG_VERSION = 4;
/** Room for other programs to edit the tag without moving the sound. */
const PADDING_BYTES = 1024;

const frameIds = {
  title: "TIT2",
  artist: "TPE1",
  album: "TALB",
  albumArtist: "TPE2",
  date: "TDRC",
  trackNumber: "TRCK",
  discNumber: "TPOS",
  genre: "TCON",
  mood: "TMOO",
  bpm: "TBPM",
  key: "TKEY",
};

/** ID3v2.2 has ids of three letters. */
const shortIds: Partial<Record<string, string>> = { TCON: "TCO", TBPM: "TBP", TKEY: "TKE", TXXX: "TXX" };
const ENCODINGS = { latin1: 0, utf16: 1, utf8: 3 };

const encodeSize = (size: number, count: number, bitsPerByte: number): Buffer =>
  Buffer.from(
    Array.from(
      { length: count },
      (_, at) => (size >> (bitsPerByte * (count - 1 - at))) & (2 ** bitsPerByte - 1),
    ),
  );

function encodeFrame(id: string, texts: string[], version: number): Buffer {
  const isAscii = /^[ -~]*$/.test(texts.join(""));
  const encoding = version === 4 ? "utf8" : isAscii ? "latin1" : "utf16";
  const text =
    encoding === "utf16"
      ? Buffer.from(`\ufeff${texts.join("\0\ufeff")}`, "utf16le")
      : Buffer.from(texts.join("\0"));
  const size = 1 + text.length;
  const header =
    version === 2
      ? [Buffer.from(shortIds[id] ?? id), encodeSize(size, 3, 8)]
      : [Buffer.from(id), encodeSize(size, 4, version === 4 ? 7 : 8), Buffer.alloc(2)];
  return Buffer.concat([...header, Buffer.of(ENCODINGS[encoding]), text]);
}

function encodeField(field: keyof typeof frameIds, values: string[], version: number): Buffer {
  if (version === 4) return encodeFrame(frameIds[field], values, version);
  // Before ID3v2.4 there is no list of values, and no frame for the mood.
  const text = values.join("; ");
  return field === "mood"
    ? encodeFrame("TXXX", ["MOOD", text], version)
    : encodeFrame(frameIds[field], [text], version);
}

/** Players ignore a file's ID3v1 and APE tags once it has an ID3v2 tag, so its first one repeats what they say. */
function copyOlderTags(fields: FieldValues, edits: Edits): Buffer[] {
  const frames = (Object.keys(frameIds) as (keyof typeof frameIds)[]).flatMap((field) => {
    const values = fields[field];
    return values && !(field in edits) ? [encodeField(field, values, NEW_TAG_VERSION)] : [];
  });
  // A comment starts with its language and an empty description.
  return fields.comment
    ? [...frames, encodeFrame("COMM", ["eng", fields.comment[0]], NEW_TAG_VERSION)]
    : frames;
}

/** `fields` is what the file's tags say before the edits. */
export function editMp3(file: Buffer, edits: Edits, fields: FieldValues): Buffer {
  const tag = parseId3(ByteReader.of(file), 0);
  const { version = NEW_TAG_VERSION, frames = [], end = 0, isWhole = true } = tag ?? {};
  requireSafe(isWhole && version >= 2 && version <= 4, "its ID3 tag is malformed");
  const kept = frames.filter((frame) => !readTextFrame(frame, version).some(({ id }) => isEdited(id, edits)));
  const added = listEdits(edits).flatMap(([field, values]) =>
    values.length > 0 ? [encodeField(field, values, version)] : [],
  );
  const copied = frames.length === 0 && version === NEW_TAG_VERSION ? copyOlderTags(fields, edits) : [];
  const body = Buffer.concat([...copied, ...kept.map(({ bytes }) => bytes), ...added]);
  const room = end - ID3_HEADER_BYTES - body.length;
  const padding = Buffer.alloc(room >= 0 ? room : PADDING_BYTES);
  const size = encodeSize(body.length + padding.length, 4, 7);
  return Buffer.concat([
    Buffer.from("ID3"),
    Buffer.of(version, 0, 0),
    size,
    body,
    padding,
    file.subarray(end),
  ]);
}
