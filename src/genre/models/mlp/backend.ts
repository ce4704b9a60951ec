// Starts TensorFlow.js on a worker thread, where its flags and kernels cannot touch the user's own.
import { createRequire } from "node:module";
import * as tf from "@tensorflow/tfjs-core";
import { Random } from "../../../compute/random.js";
import { EarmarkError, errorCode, errorMessage } from "../../../core/errors.js";
import { LayersModel } from "./layers-model.js";
import { forward, randomNetwork } from "./network.js";

const require = createRequire(import.meta.url);

/** Fastest first. */
const backendPackages = {
  tensorflow: "@tensorflow/tfjs-node",
  wasm: "@tensorflow/tfjs-backend-wasm",
  cpu: "@tensorflow/tfjs-backend-cpu",
};

type BackendName = keyof typeof backendPackages;

export interface BackendChoice {
  name: BackendName;
  /** Why each faster back end that is installed was passed over. */
  faults: string[];
}

/** The largest gap between the current back end's gradient and central differences of the plain forward pass. */
export function gradientError(sizes: number[], rows: number, seed: number): number {
  const random = new Random(seed);
  const network = randomNetwork(sizes, random);
  const { parameters } = network;
  // Biases of 0 would leave a unit whose inputs are all silent on ReLU's corner.
  parameters.forEach((value, at) => (parameters[at] = value + 0.1 * random.normal()));
  const [width, classes] = [sizes[0], sizes[sizes.length - 1]];
  const inputs = Float32Array.from({ length: rows * width }, () => random.normal());
  const targets = Float32Array.from({ length: rows * classes }, () => random.uniform() / rows);
  const columns = Array.from({ length: width }, (_, column) =>
    inputs.filter((_, at) => at % width === column),
  );
  const out = new Float64Array(targets.length);
  const lossWith = (at: number, value: number): number => {
    forward({
      network: { sizes, parameters: parameters.with(at, value) },
      columns,
      start: 0,
      end: rows,
      out,
    });
    return out.reduce((loss, probability, place) => loss - targets[place] * Math.log(probability), 0);
  };
  const gradient = new Float32Array(parameters.length);
  const model = new LayersModel(sizes);
  model.setParameters(parameters);
  model.gradient({ rows, inputs, targets }, gradient);
  model.dispose();
  return parameters.reduce((worst, value, at) => {
    const [low, high] = [Math.fround(value - 1e-6), Math.fround(value + 1e-6)];
    const slope = (lossWith(at, high) - lossWith(at, low)) / (high - low);
    return Math.max(worst, Math.abs(slope - gradient[at]));
  }, 0);
}

/**
 * The wasm back end multiplies with SIMD only when neither side is transposed, and every gradient has one
 * that is. Transposing first is several times faster.
 */
function transposeBeforeMultiplying(): void {
  const config = tf.getKernel(tf.BatchMatMul, "wasm");
  const transpose = tf.getKernel(tf.Transpose, "wasm").kernelFunc;
  const multiply = config.kernelFunc;
  config.kernelFunc = ({ inputs, attrs = {}, backend }) => {
    if (inputs.a?.shape.length !== 2 || inputs.b?.shape.length !== 2)
      return multiply({ inputs, attrs, backend });
    const flipped = (x: tf.TensorInfo | undefined): tf.TensorInfo =>
      transpose({ inputs: { x }, attrs: { perm: [1, 0] }, backend }) as tf.TensorInfo;
    const a = attrs.transposeA ? flipped(inputs.a) : inputs.a;
    const b = attrs.transposeB ? flipped(inputs.b) : inputs.b;
    const product = multiply({ inputs: { a, b }, attrs: { transposeA: false, transposeB: false }, backend });
    for (const made of [a, b]) {
      if (made && made !== inputs.a && made !== inputs.b)
        (backend as tf.KernelBackend).disposeData(made.dataId);
    }
    return product;
  };
}

/** Runs `start`, and then removes the process-wide error handlers that Emscripten's loader adds. */
async function withoutNewHandlers<Result>(start: () => Promise<Result>): Promise<Result> {
  const emitter: NodeJS.EventEmitter = process;
  const events = ["uncaughtException", "unhandledRejection"];
  const before = new Set(events.flatMap((event) => emitter.listeners(event)));
  try {
    return await start();
  } finally {
    for (const event of events) {
      for (const listener of emitter.listeners(event)) {
        if (!before.has(listener)) emitter.off(event, listener as () => void);
      }
    }
  }
}

/** Makes `name` the current back end, or throws if it does not start or its gradients are wrong. */
export async function startBackend(name: BackendName): Promise<void> {
  // This flag silences TensorFlow.js's advice on the console.
  tf.enableProdMode();
  const isNew = !tf.findBackendFactory(name);
  require(backendPackages[name]);
  if (!(await withoutNewHandlers(() => tf.setBackend(name)))) throw new Error("it does not start");
  if (name === "wasm" && isNew) transposeBeforeMultiplying();
  if (!(gradientError([3, 5, 4, 3], 6, 1) < 1e-4)) throw new Error("its gradients are wrong");
}

function isInstalled(name: BackendName): boolean {
  try {
    return Boolean(require.resolve(backendPackages[name]));
  } catch (error) {
    return errorCode(error) !== "MODULE_NOT_FOUND";
  }
}

async function chooseBackend(): Promise<BackendChoice> {
  const faults: string[] = [];
  for (const name of (Object.keys(backendPackages) as BackendName[]).filter(isInstalled)) {
    try {
      await startBackend(name);
      return { name, faults };
    } catch (error) {
      faults.push(`${backendPackages[name]} cannot be used (${errorMessage(error).split("\n")[0]})`);
    }
  }
  throw new EarmarkError(`The mlp model needs TensorFlow.js: ${faults.join("; ")}. Install Earmark again.`);
}

let choice: Promise<BackendChoice> | undefined;

/** Starts the fastest back end that gives right gradients, once a thread. */
export function fastestBackend(): Promise<BackendChoice> {
  return (choice ??= chooseBackend());
}
