// Reads a TensorFlow checkpoint. Its index is a LevelDB table from each variable's name to a protocol buffer
// that gives the variable's type, shape and place in the data file.
import { InputError } from "../../core/errors.js";

export interface StoredTensor {
  shape: number[];
  values: Float32Array;
}

const FOOTER_BYTES = 48;
const MAGIC = Buffer.from("57fb808b247547db", "hex");
const FLOAT_TYPE = 1;
/** Field numbers in BundleEntryProto, and in the shape within it. */
const FIELDS = { type: 1, shape: 2, offset: 4, size: 5, dimension: 2, dimensionSize: 1 };

const damaged = (): InputError =>
  new InputError("This is not a whole, uncompressed TensorFlow checkpoint. Download it again.");

class Cursor {
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  get isDone(): boolean {
    return this.at >= this.bytes.length;
  }

  take(length: number): Buffer {
    if (length < 0 || this.at + length > this.bytes.length) throw damaged();
    return this.bytes.subarray(this.at, (this.at += length));
  }

  varint(): number {
    let value = 0;
    for (let shift = 0; shift < 70; shift += 7) {
      const [byte] = this.take(1);
      value += (byte & 127) * 2 ** shift;
      if (byte < 128) return value;
    }
    throw damaged();
  }
}

function slice(bytes: Buffer, start: number, length: number): Buffer {
  const cursor = new Cursor(bytes);
  cursor.take(start);
  return cursor.take(length);
}

/** The keys and values of the block whose offset and size `handle` reads next. */
function* readBlock(table: Buffer, handle: Cursor): Generator<[key: Buffer, value: Buffer]> {
  const start = handle.varint();
  const size = handle.varint();
  const [compression] = slice(table, start + size, 1);
  if (compression !== 0 || size < 4) throw damaged();
  const restartCount = table.readUInt32LE(start + size - 4);
  const entries = new Cursor(slice(table, start, size - 4 * (restartCount + 1)));
  let key = Buffer.alloc(0);
  while (!entries.isDone) {
    const [shared, own, valueSize] = [entries.varint(), entries.varint(), entries.varint()];
    key = Buffer.concat([slice(key, 0, shared), entries.take(own)]);
    yield [key, entries.take(valueSize)];
  }
}

interface ProtobufMessage {
  numbers: Map<number, number>;
  parts: { field: number; bytes: Buffer }[];
}

function readMessage(bytes: Buffer): ProtobufMessage {
  const message: ProtobufMessage = { numbers: new Map(), parts: [] };
  for (const cursor = new Cursor(bytes); !cursor.isDone;) {
    const tag = cursor.varint();
    const [field, wireType] = [Math.floor(tag / 8), tag % 8];
    if (wireType === 0) message.numbers.set(field, cursor.varint());
    else if (wireType === 2) message.parts.push({ field, bytes: cursor.take(cursor.varint()) });
    else if (wireType === 1 || wireType === 5) cursor.take(wireType === 1 ? 8 : 4);
    else throw damaged();
  }
  return message;
}

function readParts({ parts }: ProtobufMessage, wanted: number): ProtobufMessage[] {
  return parts.filter(({ field }) => field === wanted).map(({ bytes }) => readMessage(bytes));
}

function readTensor(entry: ProtobufMessage, data: Buffer): StoredTensor {
  const shape = readParts(entry, FIELDS.shape)
    .flatMap((part) => readParts(part, FIELDS.dimension))
    .map(({ numbers }) => numbers.get(FIELDS.dimensionSize) ?? 0);
  const size = entry.numbers.get(FIELDS.size) ?? 0;
  if (size !== shape.reduce((product, length) => product * length, 4)) throw damaged();
  // The copy starts on a multiple of four bytes, as a Float32Array must.
  const bytes = new Uint8Array(slice(data, entry.numbers.get(FIELDS.offset) ?? 0, size));
  return { shape, values: new Float32Array(bytes.buffer) };
}

/**
 * The 32-bit float variables of a checkpoint with one data file, by name.
 *
 * @throws {@link InputError} if the files are damaged.
 */
export function readCheckpoint(index: Buffer, data: Buffer): Map<string, StoredTensor> {
  if (index.length < FOOTER_BYTES || !index.subarray(-MAGIC.length).equals(MAGIC)) throw damaged();
  const footer = new Cursor(index.subarray(-FOOTER_BYTES));
  // The first handle is that of the metadata, which checkpoints do not use.
  footer.varint();
  footer.varint();
  const tensors = new Map<string, StoredTensor>();
  for (const [, handle] of readBlock(index, footer)) {
    for (const [name, bytes] of readBlock(index, new Cursor(handle))) {
      const entry = readMessage(bytes);
      // The entry without a name is the header.
      if (name.length === 0 || entry.numbers.get(FIELDS.type) !== FLOAT_TYPE) continue;
      tensors.set(name.toString(), readTensor(entry, data));
    }
  }
  return tensors;
}
