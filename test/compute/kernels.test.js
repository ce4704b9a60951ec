import { afterEach, describe, expect, test, vi } from "vitest";
import { availablePaths, kernelPath, kernels, loadAddon } from "../../src/compute/kernels.js";
import * as portable from "../../src/compute/portable/index.js";
import { cases, checkAgainstTwin, checkGuards, guardCases } from "./kernel-cases.js";

afterEach(() => vi.unstubAllEnvs());

test("every kernel that computes something has cases", () => {
  const untested = Object.keys(portable).filter((name) => !cases.some(({ kernel }) => kernel === name));
  expect(untested).toEqual(["alignedStart"]);
});

test.runIf(process.env.CI)("the addon is built, so no path below is passed over", () => {
  expect(availablePaths()).toContain("base");
});

test("EARMARK_KERNEL forces a path, and an unknown one is refused", () => {
  vi.stubEnv("EARMARK_KERNEL", "portable");
  expect(kernels()).toBe(portable);
  vi.stubEnv("EARMARK_KERNEL", "gpu");
  expect(kernelPath).toThrow(/EARMARK_KERNEL is "gpu", but this machine can run only portable/);
});

describe.each(availablePaths().slice(1))("the %s addon", (path) => {
  const addon = loadAddon(path);
  test.each(cases)("$kernel matches its twin: $name", (each) => checkAgainstTwin(each, addon, portable));
  test.each(guardCases)("$kernel checks what it is handed", (each) => checkGuards(each, addon, portable));
});
