/**
 * Calls `run` on each item, with at most `limit` calls under way, and gives the results in order. After a failure
 * no more calls start. It is thrown once those under way have ended, or at once if `failFast` is set.
 */
export async function mapConcurrently<Item, Result>(
  items: readonly Item[],
  limit: number,
  run: (item: Item) => Promise<Result>,
  { failFast = false } = {},
): Promise<Result[]> {
  const results = new Array<Result>(items.length);
  const failures: unknown[] = [];
  let next = 0;
  async function drain(): Promise<void> {
    try {
      while (next < items.length && failures.length === 0) {
        const at = next++;
        results[at] = await run(items[at]);
      }
    } catch (error) {
      failures.push(error);
      if (failFast) throw error;
    }
  }
  await Promise.all(Array.from({ length: limit }, drain));
  if (failures.length > 0) throw failures[0];
  return results;
}
