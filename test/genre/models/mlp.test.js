import { spawnSync } from "node:child_process";
import { join } from "node:path";
import * as tf from "@tensorflow/tfjs-core";
import { describe, expect, it } from "vitest";
import { sharedFrom } from "../../../src/core/memory.js";
import { parseOptions } from "../../../src/core/options.js";
import { gradientError, startBackend } from "../../../src/genre/models/mlp/backend.js";
import { mlp } from "../../../src/genre/models/mlp/index.js";
import { scratchFolder } from "../../support/files.js";
import { TensorNetwork } from "../../../src/genre/models/mlp/backpropagation.js";
import { randomNetwork } from "../../../src/genre/models/mlp/network.js";
import { Random } from "../../../src/compute/random.js";
import { generatedSet, mostProbable } from "./generated-set.js";

const fit = (set, options, control = { threads: 1 }) =>
  mlp.fit(set, parseOptions(mlp.options, { hidden: 12, learningRate: 0.01, reg: 0, ...options }), control);
const exclusiveOr = (rows, seed) =>
  generatedSet({ rows, features: 2, classCount: 2, labelOf: ([x, y]) => Number(x * y > 0), seed });

describe("the gradients", () => {
  it.each(["wasm", "cpu"])("match finite differences on %s", async (backend) => {
    await startBackend(backend);
    expect(tf.getBackend()).toBe(backend);
    // Sizes of 1 and sizes that are not multiples of the vector width take other paths in the kernels.
    expect(gradientError([1, 1, 2], 1, 2)).toBeLessThan(1e-5);
    expect(gradientError([9, 17, 8, 13], 33, 3)).toBeLessThan(1e-5);
  });

  it("match the slope of the loss under dropout", async () => {
    await startBackend("wasm");
    const [sizes, rows, random] = [[3, 6, 5, 2], 4, new Random(1)];
    const draw = (length, next) => Float32Array.from({ length }, next);
    const batch = {
      rows,
      inputs: draw(rows * 3, () => random.normal()),
      targets: draw(rows * 2, () => random.uniform()),
      masks: [6, 5].map((units) => draw(rows * units, () => (random.uniform() < 0.3 ? 0 : 1 / 0.7))),
    };
    const parameters = randomNetwork(sizes, random).parameters.map((value) => value + 0.1);
    const network = new TensorNetwork(sizes);
    const lossWith = (at, step) => {
      network.setParameters(parameters.with(at, parameters[at] + step));
      return network.loss(batch);
    };
    const slopes = parameters.map((_, at) => (lossWith(at, 1e-3) - lossWith(at, -1e-3)) / 2e-3);
    const gradient = new Float32Array(parameters.length);
    network.setParameters(parameters);
    network.gradient(batch, gradient);
    network.dispose();
    gradient.forEach((value, at) => expect(value).toBeCloseTo(slopes[at], 2));
    expect(Math.max(...gradient.map(Math.abs))).toBeGreaterThan(0.5);
  });

  it("are refused on a back end with a wrong kernel", async () => {
    await startBackend("cpu");
    const step = tf.getKernel("Step", "cpu");
    const { kernelFunc } = step;
    step.kernelFunc = tf.getKernel("Identity", "cpu").kernelFunc;
    try {
      await expect(startBackend("cpu")).rejects.toThrow("its gradients are wrong");
    } finally {
      step.kernelFunc = kernelFunc;
    }
  });
});

describe("mlp", () => {
  it("predicts what was worked by hand", async () => {
    // x = 2: hidden = relu(2, −2 + 1) = (2, 0), and the scores are (2, 0.5).
    const state = { sizes: [1, 2, 2], parameters: Float32Array.of(1, -1, 0, 1, 1, 0, 5, 7, 0, 0.5) };
    const [first, second] = await mlp.predict(state, [sharedFrom(Float32Array, [2])], { threads: 1 });
    expect(first).toBeCloseTo(1 / (1 + Math.exp(-1.5)), 12);
    expect(first + second).toBeCloseTo(1, 12);
  });

  it.each([
    ["earmark", "earmark"],
    ["tfjs", "wasm"],
  ])("learns what no linear model can, on %s", async (backend, trainer) => {
    const state = await fit(exclusiveOr(250, 1), { iterations: 30, dropout: 0, backend });
    const { columns, labels } = exclusiveOr(500, 2);
    const predicted = mostProbable(await mlp.predict(state, columns, { threads: 1 }), 2);
    expect(predicted.filter((label, row) => label === labels[row]).length / 500).toBeGreaterThan(0.9);
    expect(state.backend).toBe(trainer);
  });

  it("trains the same weights on its own kernel as on TensorFlow.js, with dropout, weights and validation", async () => {
    const set = {
      ...exclusiveOr(320, 1),
      weights: Float32Array.from({ length: 320 }, (_, row) => 1 + (row % 3)),
    };
    const options = { hidden: [17, 5], iterations: 3, reg: 0.1 };
    const own = await fit(set, { ...options, backend: "earmark" });
    const other = await fit(set, { ...options, backend: "tfjs" });
    expect(own.passes).toBe(other.passes);
    own.parameters.forEach((value, at) => expect(value).toBeCloseTo(other.parameters[at], 4));
  });

  it("gives the same weights for the same seed, and others for another", async () => {
    const set = exclusiveOr(320, 1);
    const { parameters } = await fit(set, { iterations: 2 });
    expect((await fit(set, { iterations: 2 }, { threads: 2 })).parameters).toEqual(parameters);
    expect((await fit({ ...set, seed: 2 }, { iterations: 2 })).parameters).not.toEqual(parameters);
  });

  it("follows row weights", async () => {
    const columns = [sharedFrom(Float32Array, [0, 0])];
    const set = {
      columns,
      labels: Int32Array.of(0, 1),
      classCount: 2,
      weights: Float32Array.of(1, 4),
      seed: 1,
    };
    const state = await fit(set, { iterations: 150, learningRate: 0.05, dropout: 0 });
    expect((await mlp.predict(state, columns, { threads: 1 }))[1]).toBeCloseTo(0.8, 2);
  });

  it("stops early on noise, unless the patience is 0", async () => {
    const set = generatedSet({
      rows: 300,
      features: 20,
      classCount: 2,
      labelOf: (_, random) => random.below(2),
    });
    const options = { iterations: 25, batchSize: 100 };
    expect((await fit(set, { ...options, patience: 3 })).passes).toBeLessThan(20);
    expect((await fit(set, { ...options, patience: 0 })).passes).toBe(25);
  });

  it("reports progress while it runs, and stops on the signal", async () => {
    const controller = new AbortController();
    const onProgress = ({ done }) => done > 0 && controller.abort(new Error("enough"));
    const control = { threads: 1, signal: controller.signal, onProgress };
    await expect(fit(exclusiveOr(250, 1), { iterations: 100_000 }, control)).rejects.toThrow("enough");
  });

  it("refuses layers that WebAssembly cannot hold", async () => {
    await expect(fit(exclusiveOr(4, 1), { hidden: [4096, 4096, 4096] })).rejects.toThrow(
      /hidden.*smaller layers/,
    );
  });

  it("passes over a broken tfjs-node with one notice, adds no handlers and lets the process exit", () => {
    const modules = scratchFolder({ "@tensorflow/tfjs-node/index.js": 'throw new Error("no binary");' });
    const dist = (path) => JSON.stringify(new URL(join("../../../dist", path), import.meta.url).href);
    const script = `
      const { mlp } = await import(${dist("genre/models/mlp/index.js")});
      const set = { columns: [Float32Array.of(-1, 1)], labels: Int32Array.of(0, 1), classCount: 2, seed: 1 };
      await mlp.fit(set, mlp.options.parse({ iterations: 2, backend: "tfjs" }), { onNotice: console.log });
      console.log(process.listenerCount("uncaughtException") + process.listenerCount("unhandledRejection"));`;
    const { status, stdout, stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", script], {
      env: { ...process.env, NODE_PATH: modules },
      encoding: "utf8",
    });
    expect({ status, stdout, stderr }).toEqual({
      status: 0,
      stdout: "@tensorflow/tfjs-node cannot be used (no binary), so mlp trained on wasm.\n0\n",
      stderr: "",
    });
  });
});
