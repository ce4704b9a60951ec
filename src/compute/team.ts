// Threads that share steps too short to be worth a message each. A leader offers each step in parts, and does
// every part that no helper claims, so it never waits for a helper that the pool has not started.
import { sharedArray } from "../core/memory.js";

const [UNCLAIMED, FINISHED] = [0, 1];
const STOPPED = -1;
/** Waking a thread takes longer than most gaps between steps, so it looks this often before it sleeps. */
const SPINS = 50_000;
const SLEEP_MS = 50;

export type Team = Int32Array;

export const createTeam = (): Team => sharedArray(Int32Array, 2);

export function stopTeam(team: Team): void {
  Atomics.store(team, UNCLAIMED, STOPPED);
  Atomics.notify(team, UNCLAIMED);
}

function awaitChange(team: Team, field: number, value: number): void {
  for (let spin = 0; spin < SPINS; spin++) if (Atomics.load(team, field) !== value) return;
  Atomics.wait(team, field, value, SLEEP_MS);
}

function doUnclaimed(team: Team, doPart: (part: number) => void): void {
  for (let left = Atomics.load(team, UNCLAIMED); left > 0; left = Atomics.load(team, UNCLAIMED)) {
    if (Atomics.compareExchange(team, UNCLAIMED, left, left - 1) !== left) continue;
    doPart(left - 1);
    Atomics.add(team, FINISHED, 1);
    Atomics.notify(team, FINISHED);
  }
}

/** Returns once all `parts` are done. What a helper needs to know of the step must be in shared memory by now. */
export function runTeamStep(team: Team, parts: number, doPart: (part: number) => void): void {
  Atomics.store(team, FINISHED, 0);
  Atomics.compareExchange(team, UNCLAIMED, 0, parts);
  Atomics.notify(team, UNCLAIMED);
  doUnclaimed(team, doPart);
  for (let done = Atomics.load(team, FINISHED); done < parts; done = Atomics.load(team, FINISHED)) {
    if (Atomics.load(team, UNCLAIMED) === STOPPED) throw new Error("A thread failed in its part of a step.");
    awaitChange(team, FINISHED, done);
  }
}

/** Does parts of the leader's steps until the team is disbanded. */
export function runTeamWorker(team: Team, doPart: (part: number) => void): void {
  while (Atomics.load(team, UNCLAIMED) !== STOPPED) {
    doUnclaimed(team, doPart);
    awaitChange(team, UNCLAIMED, 0);
  }
}
