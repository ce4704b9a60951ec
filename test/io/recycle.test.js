import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { readLineBlocks } from "../../src/io/bytes/lines.js";
import { gunzip } from "../../src/io/bytes/part.js";
import { uniforms } from "../support/uniforms.js";

const CHUNK = 2 ** 16;
const random = uniforms(1);
const text = Buffer.from(Array.from({ length: 60_000 }, () => `${random()}\n`).join(""));

async function* inPieces(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

async function joined(chunks) {
  const blocks = [];
  for await (const { bytes, end } of readLineBlocks(chunks, "text"))
    blocks.push(Buffer.from(bytes.subarray(0, end)));
  return Buffer.concat(blocks);
}

test.each([999, CHUNK, 10 * CHUNK])(
  "inflated text is whole and is freed, from pieces of %i bytes",
  async (size) => {
    const buffers = new Set();
    async function* watched() {
      for await (const chunk of gunzip(inPieces(gzipSync(text), size), CHUNK, "text")) {
        buffers.add(chunk.buffer);
        yield chunk;
      }
    }
    expect((await joined(watched())).equals(text)).toBe(true);
    expect([...buffers].filter(({ byteLength }) => byteLength === 0).length).toBeGreaterThan(0);
  },
);

test("a buffer that is someone else's is left alone", async () => {
  const own = Buffer.from(text);
  expect((await joined(inPieces(own, CHUNK))).equals(text)).toBe(true);
  expect(own.equals(text)).toBe(true);
});
