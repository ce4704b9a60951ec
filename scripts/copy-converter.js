// A build step. An exported page needs one small file of TensorFlow.js's converter, whose package is 25 MB.
import { copyFileSync } from "node:fs";
import { createRequire } from "node:module";

copyFileSync(
  createRequire(import.meta.url).resolve("@tensorflow/tfjs-converter/dist/tf-converter.min.js"),
  new URL("../dist/export/tfjs/tf-converter.min.js", import.meta.url),
);
