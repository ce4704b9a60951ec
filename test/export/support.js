// Opens exports as a stranger would: with stock TensorFlow.js and nothing of Earmark's.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const require = createRequire(import.meta.url);
export const tf = { ...require("@tensorflow/tfjs-core"), ...require("@tensorflow/tfjs-converter") };
export const backends = ["cpu", "wasm"];

export async function useBackend(name) {
  tf.enableProdMode();
  require(`@tensorflow/tfjs-backend-${name}`);
  if (!(await tf.setBackend(name))) throw new Error(`The ${name} back end did not start.`);
}

export const readJson = (folder, name) => JSON.parse(readFileSync(join(folder, name), "utf8"));

export function loadGraph(folder) {
  const json = readJson(folder, "model.json");
  const shards = json.weightsManifest[0].paths.map((path) => readFileSync(join(folder, path)));
  return tf.loadGraphModelSync([json, new Uint8Array(Buffer.concat(shards)).buffer]);
}

// The next two also run inside a browser, so they use only their arguments.

export function classify(tf, model, rows) {
  return tf.tidy(() => model.predict(tf.tensor2d(rows)).arraySync());
}

export function recommend(tf, model, { history, values, k = 10, user, outputs = ["items", "scores"] }) {
  return tf.tidy(() => {
    const inputs = {
      history: tf.tensor1d(history, "int32"),
      values: tf.tensor1d(values),
      k: tf.scalar(k, "int32"),
      ...(user !== undefined && { user: tf.scalar(user, "int32") }),
    };
    const [items, scores] = model.execute(inputs, outputs);
    return { items: items.arraySync(), scores: scores.arraySync() };
  });
}

/** The largest gap between two tables of numbers; NaN if either has a gap of its own. */
export function largestGap(actual, expected) {
  const [a, b] = [actual.flat(), expected.flat()];
  return a.length === b.length
    ? b.reduce((most, value, at) => Math.max(most, Math.abs(value - a[at])), 0)
    : NaN;
}

/** The JavaScript block of an export's README. */
export const readmeCode = (folder) =>
  /```js\n(.*?)```/s.exec(readFileSync(join(folder, "README.md"), "utf8"))[1];
