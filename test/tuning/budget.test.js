import { expect, test } from "vitest";
import { Budget } from "../../src/tuning/budget.js";

test("work is charged until the allowance is used up, and what still fits is then allowed", async () => {
  const budget = new Budget(undefined, {}, 10);
  const results = [];
  for (const work of [6, 5, 4, 1]) results.push(await budget.run(work, async () => work));
  expect(results).toEqual([6, undefined, 4, undefined]);
  expect(budget).toMatchObject({ spent: 10, left: 0, isExhausted: true, isCutShort: false });
});

test("a time limit stops a job that is running", async () => {
  const budget = new Budget(0.01, {});
  const untilAborted = ({ signal }) =>
    new Promise((_resolve, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
  expect(await budget.run(0, untilAborted)).toBeUndefined();
  expect(budget).toMatchObject({ isExhausted: false, isCutShort: true });
});
