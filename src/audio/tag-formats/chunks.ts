// The tags of WAV and AIFF files: an ID3v2 tag in a chunk, or a chunk for each value.
import type { ByteReader } from "../decode/byte-reader.js";
import { type Chunk, walkChunks } from "../decode/pcm.js";
import { findField, type RawTag } from "./fields.js";
import { readId3v2 } from "./id3.js";

const MAX_VALUE_BYTES = 2 ** 12;

/** The file's tags, with the ID3v2 ones first, since only they can hold several values and say their encoding. */
export function readChunkTags(reader: ByteReader): RawTag[][] {
  const isLittleEndian = !["RIFX", "FORM"].includes(reader.text(0, 4));
  const chunks = [...walkChunks(reader, isLittleEndian)];
  const listInfo = ({ id, start, size }: Chunk): Chunk[] =>
    id === "LIST" && reader.text(start, 4) === "INFO"
      ? [...walkChunks(reader, isLittleEndian, start + 4, start + size)]
      : [];
  const plain = [...chunks.flatMap(listInfo), ...chunks]
    .filter(({ id }) => findField(id))
    .map(({ id, start, size }) => {
      const [text] = reader.text(start, Math.min(size, MAX_VALUE_BYTES)).split("\0");
      return { id, value: Buffer.from(text, "latin1") };
    });
  const id3 = chunks.filter(({ id }) => /^id3 $/i.test(id));
  return [...id3.flatMap(({ start }) => readId3v2(reader, start).tags), plain];
}
