// Checks the C++ kernels against their TypeScript twins. It needs only Node, so that the same checks
// run in vitest, under the sanitizers and on an emulated ARM64.
//
// Each file in cases/ exports `cases`, a list of:
//   kernel     the kernel's name
//   name       what is special about the case
//   input      () => a fresh input object, the same on every call; a second kernel's twin may help to
//              build it: input(portable). It may import nothing from src/;
//              ../../support/uniforms.js has seeded numbers.
//   tolerance  how far a number may differ, relative to the largest in its array (default 0)
//   ignore     names of arrays that are working memory, and so may differ
// After the call, every typed array in the input and the returned number are compared.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";

const folder = new URL("cases/", import.meta.url);
const modules = await Promise.all(readdirSync(folder).map((name) => import(new URL(name, folder).href)));

export const cases = modules.flatMap((module) => module.cases);

/** Each typed array and number in an input, with the object and key that hold it. */
function fieldsOf(object, prefix = "") {
  return Object.entries(object).flatMap(([key, value]) => {
    if (ArrayBuffer.isView(value) || typeof value === "number")
      return [{ name: prefix + key, object, key, value }];
    return value && typeof value === "object" ? fieldsOf(value, `${prefix}${key}.`) : [];
  });
}

function assertClose(actual, expected, tolerance, name) {
  const scale = expected.reduce(
    (most, value) => (Number.isFinite(value) ? Math.max(most, Math.abs(value)) : most),
    0,
  );
  const isWhole = !(expected instanceof Float32Array || expected instanceof Float64Array);
  const allowed = isWhole ? 0 : tolerance * scale;
  const at = expected.findIndex(
    (value, i) => !Object.is(value, actual[i]) && !(Math.abs(value - actual[i]) <= allowed),
  );
  assert.equal(at, -1, `${name}[${at}] is ${actual[at]}, but the twin gives ${expected[at]}`);
}

export function checkAgainstTwin({ kernel, input, tolerance = 0, ignore = [] }, addon, portable) {
  const [actual, expected] = [addon, portable].map((kernels) => {
    const given = input(portable);
    const result = Float64Array.of(kernels[kernel](given) ?? 0);
    return fieldsOf({ ...given, result });
  });
  for (const [at, { name, value }] of expected.entries()) {
    if (typeof value !== "number" && !ignore.includes(name))
      assertClose(actual[at].value, value, tolerance, name);
  }
}

function spoiledVersionsOf(value) {
  if (typeof value === "number") return [-1, NaN, value + 1, 2 ** 40, "1"];
  const versions = [value.slice(0, -1), value.slice(0, 0), new Int8Array(value.length), [0]];
  if (value instanceof Float32Array || value instanceof Float64Array)
    return [...versions, value.slice().fill(NaN)];
  const middle = value.length >> 1;
  const withValue = (wrong) => value.slice().fill(wrong, middle, middle + 1);
  return [...versions, withValue(-2), withValue(2 ** 30 + 200), value.slice().reverse()];
}

/**
 * Spoils each field in turn. The addon may accept the input or refuse it with a RangeError.
 * Any read out of bounds shows as a crash or a sanitizer's report.
 */
export function checkGuards({ kernel, input }, addon, portable) {
  let refusals = 0;
  for (const [at, { value }] of fieldsOf(input(portable)).entries()) {
    for (const spoiled of spoiledVersionsOf(value)) {
      const given = input(portable);
      const { object, key } = fieldsOf(given)[at];
      object[key] = spoiled;
      try {
        addon[kernel](given);
      } catch (error) {
        assert.equal(error.name, "RangeError");
        assert.match(error.message, new RegExp(`^${kernel}: `));
        refusals++;
      }
    }
  }
  assert.ok(refusals > 0, `${kernel} refused nothing`);
  assert.throws(() => addon[kernel](), /must be part of an object/);
}

/** The first case of each kernel: the one whose input gets spoiled, so it should be small. */
export const guardCases = cases.filter(
  ({ kernel }, at) => cases.findIndex((each) => each.kernel === kernel) === at,
);
