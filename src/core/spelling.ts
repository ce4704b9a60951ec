// "Did you mean" for misspelt names.

/** Insertions, deletions, substitutions and swaps of neighbours (the optimal string alignment distance). */
function measureEditDistance(a: string, b: string): number {
  const costs = Array.from({ length: a.length + 1 }, (_, i) =>
    Array.from({ length: b.length + 1 }, (__, j) => i + j),
  );
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      costs[i][j] = Math.min(
        costs[i - 1][j] + 1,
        costs[i][j - 1] + 1,
        costs[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]),
        isSwap ? costs[i - 2][j - 2] + 1 : Infinity,
      );
    }
  }
  return costs[a.length][b.length];
}

const normalise = (name: string): string => name.toLowerCase().replace(/[-_ ]/g, "");

/** The candidate closest to `name`, if one is close enough to be a slip. Case, `-` and `_` are ignored. */
export function findNearMiss(name: string, candidates: readonly string[]): string | undefined {
  const typed = normalise(name);
  let limit = Math.min(3, Math.floor((typed.length + 1) / 4));
  let closest: string | undefined;
  for (const candidate of candidates) {
    const known = normalise(candidate);
    if (candidate === name || Math.abs(known.length - typed.length) > limit) continue;
    const distance = measureEditDistance(typed, known);
    if (distance <= limit) [closest, limit] = [candidate, distance - 1];
  }
  // An abbreviation, such as Spark's `userCol`.
  const longer = candidates.filter((each) => each !== name && normalise(each).startsWith(typed));
  return closest ?? (typed.length >= 5 && new Set(longer).size === 1 ? longer[0] : undefined);
}
