// Starts TensorFlow.js on a worker thread, where its flags and kernels cannot touch the user's own.
import { createRequire } from "node:module";
import * as tf from "@tensorflow/tfjs-core";
import { Random } from "../../../compute/random.js";
import { EarmarkError, errorCode, errorMessage } from "../../../core/errors.js";
import { TensorNetwork } from "./backpropagation.js";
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
  const model = new TensorNetwork(sizes);
  model.setParameters(parameters);
  model.gradient({ rows, inputs, targets }, gradient);
  model.dispose();
  return parameters.reduce((worst, value, at) => {
    const [low, high] = [Math.fround(value - 1e-6), Math.fround(value + 1e-6)];
    const slope = (lossWith(at, high) - lossWith(at, low)) / (high - low);
    return Math.max(worst, Math.abs(slope - gradient[at]));
  }, 0);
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
  require(backendPackages[name]);
  if (!(await withoutNewHandlers(() => tf.setBackend(name)))) throw new Error("it does not start");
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
