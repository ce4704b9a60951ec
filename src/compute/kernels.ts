// Chooses between the C++ addon, built once per instruction set, and its TypeScript twin.
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Control } from "../core/control.js";
import { UsageError } from "../core/errors.js";
import { formatList, quote } from "../core/text.js";
import * as portable from "./portable/index.js";

export type Kernels = typeof portable;

/** The implementation of the numeric loops: TypeScript, or C++ for one instruction set. */
export type KernelPath = "portable" | "base" | "avx2" | "avx512";

type Addon = Kernels & { vectorLevel(input: object): number };

const NATIVE_PATHS = ["base", "avx2", "avx512"] as const;
const packageRoot = fileURLToPath(new URL("../../", import.meta.url));
const buildCommand = `node ${JSON.stringify(join(packageRoot, "scripts", "build-native.js"))}`;

/** The addon in `folder`, unless it is missing or was built for another machine. */
export function loadAddon(path: KernelPath, folder = join(packageRoot, "build")): Addon | undefined {
  try {
    const addon = createRequire(import.meta.url)(join(folder, `earmark-${path}.node`)) as Addon;
    return { ...portable, ...addon };
  } catch {
    return undefined;
  }
}

let loaded: Map<KernelPath, Kernels> | undefined;

function loadAll(): Map<KernelPath, Kernels> {
  if (loaded) return loaded;
  loaded = new Map([["portable", portable]]);
  // Only the base addon is safe to load on any processor, so it is asked about the others.
  const level = loadAddon("base")?.vectorLevel({}) ?? -1;
  for (const path of NATIVE_PATHS.slice(0, level + 1)) {
    const addon = loadAddon(path);
    if (addon) loaded.set(path, addon);
  }
  return loaded;
}

/** The paths that run on this machine, slowest first. */
export function availablePaths(): KernelPath[] {
  return [...loadAll().keys()];
}

/** The path in use: the one that `EARMARK_KERNEL` names, or else the fastest. */
export function kernelPath(): KernelPath {
  const paths = availablePaths();
  const forced = process.env.EARMARK_KERNEL;
  if (!forced) return paths[paths.length - 1];
  const path = paths.find((name) => name === forced);
  if (path) return path;
  throw new UsageError(
    `EARMARK_KERNEL is ${quote(forced)}, but this machine can run only ${formatList(paths)}. ` +
      (paths.length > 1
        ? "Choose one of those, or unset it."
        : `Unset it, or build the addon: ${buildCommand}`),
  );
}

export function kernels(): Kernels {
  return loadAll().get(kernelPath()) ?? portable;
}

let hasAnnounced = false;

/** The path in use. Training calls this, so that a user without the addon hears once how to get it. */
export function announceKernel(control: Control): KernelPath {
  const path = kernelPath();
  if (path === "portable" && !process.env.EARMARK_KERNEL && !hasAnnounced && control.onNotice) {
    hasAnnounced = true;
    control.onNotice(
      "The C++ kernel is not built, so training runs on the slower portable one. " +
        `To build it, install GCC or Clang and run: ${buildCommand}`,
    );
  }
  return path;
}
