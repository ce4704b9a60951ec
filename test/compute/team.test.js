import { expect, test } from "vitest";
import { runTasks } from "../../dist/compute/tasks.js";
import { stopTeam, createTeam } from "../../dist/compute/team.js";
import { sharedArray } from "../../dist/core/memory.js";
import { teamTask } from "./tasks-fixture.js";

const STEPS = 300;

function work({ members, threads, parts, failing }) {
  const common = { team: createTeam(), counts: sharedArray(Int32Array, parts), steps: STEPS, failing };
  const inputs = Array.from({ length: members }, (_, at) => ({ ...common, isLeader: at === 0 }));
  return runTasks(teamTask, inputs, { threads }).finally(() => stopTeam(common.team));
}

test.each([
  { members: 1, threads: 1, parts: 4 },
  { members: 3, threads: 1, parts: 3 },
  { members: 3, threads: 3, parts: 2 },
  { members: 4, threads: 2, parts: 7 },
])("each part is done once before its step ends: $members members, $threads threads", async (setting) => {
  const [exactSteps] = await work(setting);
  expect(exactSteps).toBe(STEPS);
});

test.each(["leader", "helper"])("a failing %s ends the job and frees the others", async (failing) => {
  await expect(work({ members: 2, threads: 2, parts: 2, failing })).rejects.toThrow(/This part fails/);
  expect((await work({ members: 2, threads: 1, parts: 2 }))[0]).toBe(STEPS);
});
