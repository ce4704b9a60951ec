import { crc32, deflateRawSync } from "node:zlib";

/** Little-endian fields, each given as [bytes, value]. */
function fields(...pairs) {
  const parts = pairs.map(([size, value]) => {
    const part = Buffer.alloc(size);
    if (value) part.writeUIntLE(value, 0, size);
    return part;
  });
  return Buffer.concat(parts);
}

/** A zip archive of `files` ({ "a/b.csv": content }), with the names exactly as given. */
export function zipOf(files) {
  const [entries, directory] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(files)) {
    const [name, plain] = [Buffer.from(path), Buffer.from(content)];
    const packed = deflateRawSync(plain);
    const method = fields([2, 20], [2, 0x800], [2, 8], [4, 0], [4, crc32(plain)]);
    const sizes = fields([4, packed.length], [4, plain.length], [2, name.length], [2, 0]);
    entries.push(Buffer.concat([fields([4, 0x04034b50]), method, sizes, name, packed]));
    directory.push(fields([4, 0x02014b50], [2, 20]), method, sizes, fields([10, 0], [4, offset]), name);
    offset += entries.at(-1).length;
  }
  const listing = Buffer.concat(directory);
  const count = [2, entries.length];
  const end = fields([4, 0x06054b50], [4, 0], count, count, [4, listing.length], [4, offset], [2, 0]);
  return Buffer.concat([...entries, listing, end]);
}
