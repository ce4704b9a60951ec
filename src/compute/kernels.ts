// Chooses between the C++ addon, built once per instruction set, and its TypeScript twin.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Control } from "../core/control.js";
import { errorMessage, UsageError } from "../core/errors.js";
import { formatList, quote } from "../core/text.js";
import * as portable from "./portable/index.js";

export type Kernels = typeof portable;

/** The implementation of the numeric loops: TypeScript, or C++ for one instruction set. */
export type KernelPath = "portable" | "base" | "avx2" | "avx512";

type Addon = Kernels & { vectorLevel(input: object): number };

const NATIVE_PATHS = ["base", "avx2", "avx512"] as const;
const packageRoot = fileURLToPath(new URL("../../", import.meta.url));
const buildCommand = `node ${JSON.stringify(join(packageRoot, "scripts", "build-native.js"))}`;

const machine = `${process.platform}-${process.arch}`;

/** Node's report tells musl from glibc, but it is slow, so the loaded libraries are looked at first. */
function isMusl(): boolean {
  if (process.platform !== "linux") return false;
  const maps = existsSync("/proc/self/maps") ? readFileSync("/proc/self/maps", "latin1") : "";
  if (/\/libc(\.so\.6|-[\d.]+\.so)$/m.test(maps)) return false;
  return !("glibcVersionRuntime" in (process.report.getReport() as { header: object }).header);
}

const findAddonFolder = (): string => join(packageRoot, "prebuilds", isMusl() ? `${machine}-musl` : machine);

let loadFailure = `this copy has none for ${machine}`;

/** The addon in `folder`, unless it is missing or was built for another machine. */
export function loadAddon(path: KernelPath, folder = findAddonFolder()): Addon | undefined {
  const file = join(folder, `earmark-${path}.node`);
  if (!existsSync(file)) return undefined;
  try {
    return { ...portable, ...(createRequire(import.meta.url)(file) as Addon) };
  } catch (error) {
    loadFailure = errorMessage(error).split("\n")[0];
    return undefined;
  }
}

let loaded: Map<KernelPath, Kernels> | undefined;

function loadAll(): Map<KernelPath, Kernels> {
  if (loaded) return loaded;
  loaded = new Map([["portable", portable]]);
  const folder = findAddonFolder();
  // Only the base addon is safe to load on any processor, so it is asked about the others.
  const level = loadAddon("base", folder)?.vectorLevel({}) ?? -1;
  for (const path of NATIVE_PATHS.slice(0, level + 1)) {
    const addon = loadAddon(path, folder);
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

/** The path in use. Without the addon, the user hears once how to get it: as a notice, or else a warning. */
export function announceKernel({ onNotice }: Control = {}): KernelPath {
  const path = kernelPath();
  if (path !== "portable" || process.env.EARMARK_KERNEL || hasAnnounced) return path;
  hasAnnounced = true;
  const message =
    `The C++ kernel could not be loaded (${loadFailure}), so Earmark runs on the slower portable one. ` +
    `To build it, install GCC or Clang and run: ${buildCommand}`;
  if (onNotice) onNotice(message);
  else process.emitWarning(message, { code: "EARMARK_SLOW_KERNEL" });
  return path;
}
