import { stopTeam, runTeamWorker, runTeamStep } from "../../dist/compute/team.js";
import { InputError } from "../../dist/core/errors.js";

export function act({ action, value, busy }) {
  if (action === "refuse") throw new InputError("Not this one.");
  if (action === "exit") process.exit(3);
  if (action === "hang") Atomics.wait(busy, 0, 0);
  if (action === "count") Atomics.wait(busy, value, Atomics.add(busy, value, 1) + 1, 0.5);
  if (action !== "overlap") return 2 * value;
  const running = Atomics.add(busy, 0, 1) + 1;
  Atomics.wait(busy, 1, 0, 10);
  Atomics.sub(busy, 0, 1);
  return running;
}

export const task = { module: import.meta.url, run: act };

/** The leader returns how many steps ended with every part done exactly once. */
export function workInTeam({ team, counts, steps, isLeader, failing }) {
  const doPart = (part) => {
    if (failing === (isLeader ? "leader" : "helper")) throw new InputError("This part fails.");
    // Leaves a part for the one that is to fail.
    if (failing) Atomics.wait(counts, part, counts[part], 20);
    Atomics.add(counts, part, 1);
  };
  if (!isLeader) return runTeamWorker(team, doPart);
  let exact = 0;
  for (let step = 1; step <= steps; step++) {
    runTeamStep(team, counts.length, doPart);
    exact += counts.every((count) => count === step);
  }
  stopTeam(team);
  return exact;
}

export const teamTask = { module: import.meta.url, run: workInTeam };
