import { type Activity, interpolateQuantile } from "./activity.js";

/**
 * The plays per song above which a listener is an outlier: Tukey's far fence on a log scale, Q3 (Q3 / Q1)³.
 * The quartiles are taken as at least a factor of 2 apart, or data of mostly single plays would lose every fan.
 */
export function outlierFence({ songs, userPlays }: Pick<Activity, "songs" | "userPlays">): number {
  const playsPerSong = userPlays
    .map((plays, user) => plays / songs[user])
    .filter((ratio) => ratio > 0)
    .sort();
  if (playsPerSong.length === 0) return Infinity;
  const [first, third] = [interpolateQuantile(playsPerSong, 0.25), interpolateQuantile(playsPerSong, 0.75)];
  return third * Math.max(2, third / first) ** 3;
}
