// Edits the tags of an M4A file (ISO 14496-12), which are the boxes in moov/udta/meta/ilst. Every other box keeps
// its bytes, except for the sizes of those four, and the tables of where the sound lies if it has to move.
import { ByteReader } from "../decode/byte-reader.js";
import { listMp4Boxes, walkMp4Boxes } from "../decode/containers.js";
import { type Edits, isEdited, listEdits, requireSafe, type TagField } from "./edits.js";

/** A box with its own header. */
interface Child {
  type: string;
  body: Buffer;
  bytes: Buffer;
}

const HEADER_BYTES = 8;
/** Some boxes start with a version and flags. */
const NO_FLAGS = Buffer.alloc(4);
const DATA_TYPES = { text: 1, integer: 21 };
const TAG_PATH = ["udta", "meta", "ilst"];
const TRACK_PATH = ["trak", "mdia", "minf", "stbl"];

function encodeBox(type: string, ...parts: Buffer[]): Buffer {
  const box = Buffer.concat([Buffer.from(`size${type}`, "latin1"), ...parts]);
  box.writeUInt32BE(box.length);
  return box;
}

/** The start of a new meta box, which says that iTunes's kind of tags follow. */
const NEW_META = Buffer.concat([
  NO_FLAGS,
  encodeBox("hdlr", Buffer.alloc(8), Buffer.from("mdirappl"), Buffer.alloc(9)),
]);

function encodeItem(field: TagField, values: string[]): Buffer {
  const data = values.map((value) => {
    const bpm = Math.round(parseFloat(value));
    const [type, bytes] =
      field === "bpm"
        ? [DATA_TYPES.integer, Buffer.of(bpm >> 8, bpm)]
        : [DATA_TYPES.text, Buffer.from(value)];
    return encodeBox("data", Buffer.of(0, 0, 0, type, 0, 0, 0, 0), bytes);
  });
  if (field === "genre") return encodeBox("©gen", ...data);
  if (field === "bpm") return encodeBox("tmpo", ...data);
  const owner = encodeBox("mean", NO_FLAGS, Buffer.from("com.apple.iTunes"));
  const name = encodeBox("name", NO_FLAGS, Buffer.from(field === "key" ? "initialkey" : "MOOD"));
  return encodeBox("----", owner, name, ...data);
}

/** The boxes in `body`, and the few bytes that may follow them. */
function splitBoxes(body: Buffer): { children: Child[]; rest: Buffer } {
  let at = 0;
  const children = walkMp4Boxes(ByteReader.of(body), 0, body.length).map(({ type, start, end }) => {
    requireSafe(end <= body.length && body.readUInt32BE(at) > 0, "its boxes are malformed");
    return { type, body: body.subarray(start, end), bytes: body.subarray(at, (at = end)) };
  });
  return { children, rest: body.subarray(at) };
}

/** A tag's id. A free-form one holds its owner and its name in its first two boxes. */
function nameItem({ type, body }: Child): string {
  if (type !== "----") return type;
  const names = splitBoxes(body).children.slice(0, 2);
  return [type, ...names.map((box) => box.body.toString("latin1", NO_FLAGS.length))].join(":");
}

/** The contents of a box of `type`, with the tags edited at the end of `path`. Boxes that are absent are added. */
function editBox(type: string, body: Buffer, path: readonly string[], edits: Edits): Buffer {
  // In MP4, though not in QuickTime, a meta box starts with flags.
  const flags = body.subarray(0, type === "meta" && body.readUInt32BE(0) === 0 ? NO_FLAGS.length : 0);
  const { children, rest } = splitBoxes(body.subarray(flags.length));
  if (path.length === 0) {
    const kept = children.filter((item) => !isEdited(nameItem(item), edits)).map(({ bytes }) => bytes);
    const added = listEdits(edits).flatMap(([field, values]) =>
      values.length > 0 ? [encodeItem(field, values)] : [],
    );
    return Buffer.concat([...kept, ...added, rest]);
  }
  requireSafe(!children.some((child) => child.type === "keys"), "its tags are of QuickTime's kind");
  const [next, ...deeper] = path;
  const parts = children.map(({ bytes }) => bytes);
  const found = children.findIndex((child) => child.type === next);
  const old = children[found]?.body ?? (next === "meta" ? NEW_META : Buffer.alloc(0));
  parts[found < 0 ? parts.length : found] = encodeBox(next, editBox(next, old, deeper, edits));
  return Buffer.concat([flags, ...parts, rest]);
}

/** Adds `growth` to each place from `from` on, in the tracks' tables of where their chunks of sound lie. */
function moveChunks(movie: Buffer, from: number, growth: number): void {
  const openAll = (bodies: Buffer[], type: string): Buffer[] =>
    bodies.flatMap((body) =>
      splitBoxes(body).children.flatMap((child) => (child.type === type ? [child.body] : [])),
    );
  const tables = TRACK_PATH.reduce(openAll, [movie]);
  requireSafe(openAll(tables, "saio").length === 0, "it is encrypted");
  // Each table starts with flags and a count.
  for (const table of openAll(tables, "stco")) {
    for (let at = 8; at + 4 <= table.length; at += 4)
      if (table.readUInt32BE(at) >= from) table.writeUInt32BE(table.readUInt32BE(at) + growth, at);
  }
  for (const table of openAll(tables, "co64")) {
    for (let at = 8; at + 8 <= table.length; at += 8)
      if (table.readBigUInt64BE(at) >= from)
        table.writeBigUInt64BE(table.readBigUInt64BE(at) + BigInt(growth), at);
  }
}

export function editMp4(file: Buffer, edits: Edits): Buffer {
  const boxes = listMp4Boxes(ByteReader.of(file));
  const place = boxes.findIndex(({ type }) => type === "moov");
  requireSafe(place >= 0 && boxes[place].end <= file.length, "it is cut short");
  // Fragments can be found by their place in the file, from tables of their own.
  requireSafe(!boxes.some(({ type }) => type === "moof"), "it is in fragments");
  const { start, end } = boxes[place];
  const headerStart = place === 0 ? 0 : boxes[place - 1].end;
  const movie = editBox("moov", file.subarray(start, end), TAG_PATH, edits);
  moveChunks(movie, end, headerStart + HEADER_BYTES + movie.length - end);
  return Buffer.concat([file.subarray(0, headerStart), encodeBox("moov", movie), file.subarray(end)]);
}
