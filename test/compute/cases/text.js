import { uniforms } from "../../support/uniforms.js";

const encode = (text) => new TextEncoder().encode(text);

function splitting(text, { delimiter = ",", width = 3, capacity = 200, start = 0 } = {}) {
  const bytes = encode(text);
  const [bounds, cursor] = [new Int32Array(2 * width * capacity), Int32Array.of(start, 0)];
  return { bytes, end: bytes.length, delimiter: delimiter.charCodeAt(0), quote: 34, width, bounds, cursor };
}

/** Rows of `width` fields, of which every third is left out. */
function fieldsOf(texts, width) {
  const bounds = [];
  for (const text of texts) bounds.push(bounds.at(-1) ?? 0, (bounds.at(-1) ?? 0) + encode(text).length);
  const all = Int32Array.from({ length: texts.length / width }, (_, row) => row);
  const rows = width === 1 ? all : all.filter((row) => row % 3 !== 2);
  return { bytes: encode(texts.join("")), bounds: Int32Array.from(bounds), width, rows };
}

function parsing(texts, marks) {
  const fields = fieldsOf(texts, marks.length);
  const columns = Int32Array.from(marks, (_, at) => at);
  return {
    ...fields,
    columns,
    marks: encode(marks),
    out: new Float64Array(fields.rows.length * marks.length),
  };
}

/** The hash of core/id-index.ts, which a case may not import. */
function hashOf(bytes) {
  const mixed = (hash) => hash ^ (hash >>> 15);
  const wordCount = bytes.length >> 2;
  const words = new Int32Array(bytes.slice(0, 4 * wordCount).buffer);
  const head = words.reduce((hash, word) => mixed(Math.imul(hash ^ word, 0x9e3779b1)), bytes.length);
  const whole = bytes.slice(4 * wordCount).reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), head);
  return mixed(Math.imul(whole, 0x85ebca6b));
}

/** With room for 20 more ids, and the last five not yet hashed. */
function tableOf(ids, size) {
  const packed = fieldsOf(ids, 1);
  const [bytes, offsets] = [new Uint8Array(packed.bytes.length + 600), new Int32Array(ids.length + 21)];
  bytes.set(packed.bytes);
  offsets.set(
    packed.bounds.filter((_, at) => at % 2),
    1,
  );
  const [slots, hashed] = [new Int32Array(size), ids.length - 5];
  ids.slice(0, hashed).forEach((id, at) => {
    let slot = hashOf(encode(id)) & (size - 1);
    while (slots[slot] !== 0) slot = (slot + 1) % size;
    slots[slot] = at + 1;
  });
  return { bytes, offsets, slots, count: ids.length, hashed };
}

function finding(count) {
  const random = uniforms(count);
  const ids = Array.from({ length: 40 }, (_, at) => `${"é".repeat(at % 13)}${at}${"x".repeat(at % 3)}`);
  let id = ids[0];
  const texts = Array.from({ length: 2 * count }, () =>
    random() < 0.3 ? (id = ids[Math.floor(40 * random())]) : id,
  );
  const fields = fieldsOf(texts, 2);
  return {
    ...fields,
    column: 1,
    table: tableOf(ids.slice(0, 28), 64),
    out: new Int32Array(fields.rows.length),
  };
}

function randomTexts(seed, count, alphabet, longest) {
  const random = uniforms(seed);
  const letter = () => alphabet[Math.floor(random() * alphabet.length)];
  return Array.from({ length: count }, () =>
    Array.from({ length: Math.floor(random() * longest) }, letter).join(""),
  );
}

const plainLines = randomTexts(1, 150, "ab é\r", 90)
  .map((text, at) => `u${at},${text},"${text}"\n`)
  .join("");
const oddLines = ["a,b", "a,b,c,d", ",b,c", 'a,"b,c', 'a,"b""c",d', 'a,",c', ""];
const edgeNumbers =
  "0 -0 .5 5. . - +1 1e5 1E-7 2.5e+3 1e 1e+ 1e22 1e23 1e-0005 1.2.3 0x10 12345678901234567890 0.35008811950683594";

const splits = {
  "padding and quotes": () => splitting('a, b ,"c"\r\n" d ",,f"\n'),
  "lines that cross blocks of 64 bytes": () => splitting(plainLines),
  "a full batch": () => splitting(plainLines, { capacity: 7, start: plainLines.indexOf("u") }),
  "a run of spaces": () => splitting("a b c\na  b\n", { delimiter: " " }),
  "no last line feed": () => splitting("a,b,c\nd,e,f"),
  ...Object.fromEntries(
    oddLines.map((line) => [`stopping at ${line}`, () => splitting(`x,y,z\n${line}\nx,y,z\n`)]),
  ),
};
const parses = {
  "edge cases": () => parsing(["", ...edgeNumbers.split(" ")], "."),
  "random text, with both marks": () => parsing(randomTexts(2, 3000, "01234567890123456789..,-e", 9), ".,."),
  "long numbers": () => parsing(randomTexts(3, 1000, "012345678901234567890123456789.", 30), "."),
};
const finds = { "a few rows": () => finding(9), "several groups of rows": () => finding(500) };

export const cases = Object.entries({ splitLines: splits, parseNumbers: parses, numberIds: finds }).flatMap(
  ([kernel, inputs]) => Object.entries(inputs).map(([name, input]) => ({ kernel, name, input })),
);
