// Builds tags byte by byte, as the standards describe them.
import { deflateSync } from "node:zlib";

const latin1 = (text) => Buffer.from(text, "latin1");
const sizeBytes = (size, count, bits) =>
  Buffer.from(
    Array.from({ length: count }, (_, at) => (size >> (bits * (count - 1 - at))) & (2 ** bits - 1)),
  );
const unsynchronise = (bytes) => latin1(bytes.toString("latin1").replaceAll("\xff", "\xff\0"));

const encoders = {
  latin1: [0, latin1],
  utf16: [1, (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  utf16be: [2, (text) => Buffer.from(text, "utf16le").swap16()],
  utf8: [3, (text) => Buffer.from(text)],
};

/** The contents of a text frame. */
export function textBody(values, encoding = "utf16") {
  const [code, encode] = encoders[encoding];
  const separator = Buffer.alloc(encoding.startsWith("utf16") ? 2 : 1);
  const parts = [values].flat().flatMap((value) => [encode(value), separator]);
  return Buffer.concat([Buffer.of(code), ...parts.slice(0, -1)]);
}

/** An ID3v2 tag. Each frame is its text, a list of texts, or its contents as bytes. */
export function id3(frames, { version = 3, encoding, padding = 0, ...form } = {}) {
  const { isUnsynchronised, isCompressed, sizeBits = version === 4 ? 7 : 8 } = form;
  const rendered = Object.entries(frames).map(([id, value]) => {
    let body = Buffer.isBuffer(value) ? value : textBody(value, encoding);
    if (version === 2) return Buffer.concat([latin1(id), sizeBytes(body.length, 3, 8), body]);
    if (isCompressed) body = Buffer.concat([sizeBytes(body.length, 4, sizeBits), deflateSync(body)]);
    if (isUnsynchronised && version === 4) body = unsynchronise(body);
    const flags = isCompressed ? { 3: 0x80, 4: 0x09 }[version] : 0;
    return Buffer.concat([latin1(id), sizeBytes(body.length, 4, sizeBits), Buffer.of(0, flags), body]);
  });
  const plain = Buffer.concat([...rendered, Buffer.alloc(padding)]);
  const body = isUnsynchronised && version < 4 ? unsynchronise(plain) : plain;
  const header = Buffer.of(version, 0, isUnsynchronised ? 0x80 : 0);
  return Buffer.concat([latin1("ID3"), header, sizeBytes(body.length, 4, 7), body]);
}

export function id3v1({ title = "", artist = "", year = "", comment = "", track = 0, genre = 255 }) {
  const tag = Buffer.alloc(128);
  tag.write("TAG");
  Buffer.from(title).copy(tag, 3, 0, 30);
  Buffer.from(artist).copy(tag, 33, 0, 30);
  tag.write(year + comment, 93);
  tag.set([track, genre], 126);
  return tag;
}

/** Ten MP3 frames of silence. */
export const MP3_FRAMES = Buffer.concat(
  Array.from({ length: 10 }, () => Buffer.concat([Buffer.of(0xff, 0xfb, 0x10, 0xc0), Buffer.alloc(100)])),
);

export const mp3 = (frames, form) => Buffer.concat([id3(frames, form), MP3_FRAMES]);

/** A FLAC file with these comments, each as text or bytes. Its frames are not real sound. */
export function flac(comments, { padding = 0 } = {}) {
  const counted = (bytes) => Buffer.concat([sizeBytes(bytes.length, 4, 8).reverse(), bytes]);
  const block = (type, body) => Buffer.concat([Buffer.of(type), sizeBytes(body.length, 3, 8), body]);
  const streamInfo = Buffer.alloc(34);
  streamInfo.write("100010000000000000000ac440f00000ac44", "hex");
  const list = Buffer.concat([
    counted(latin1("test")),
    sizeBytes(comments.length, 4, 8).reverse(),
    ...comments.map((comment) => counted(Buffer.from(comment))),
  ]);
  const blocks = padding > 0 ? [block(4, list), block(0x81, Buffer.alloc(padding))] : [block(0x84, list)];
  return Buffer.concat([
    latin1("fLaC"),
    block(0, streamInfo),
    ...blocks,
    Buffer.alloc(300, "\xff\xf8sound", "latin1"),
  ]);
}
