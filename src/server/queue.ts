// Two ways to keep asynchronous work from overlapping.

/** Gives a function that runs each piece of work after all earlier ones have ended, however they end. */
export function createQueue(): <Result>(work: () => Promise<Result>) => Promise<Result> {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = result.catch(() => undefined);
    return result;
  };
}

/**
 * Gives a function whose calls share runs of `work`, one run at a time. A call always gets a run that starts after
 * it. `work` takes the items of all its calls, up to about `maxItems`, and gives a result for each item.
 */
export function shareRuns<Item = never, Result = never>(
  work: (items: Item[]) => Promise<Result[] | void>,
  maxItems = Infinity,
): (items?: readonly Item[]) => Promise<Result[]> {
  const enqueue = createQueue();
  let next: { items: Item[]; results: Promise<Result[] | void> } | undefined;
  return async (items = []) => {
    if (!next || next.items.length >= maxItems) {
      const gathered: Item[] = [];
      const results = enqueue(() => {
        if (next?.items === gathered) next = undefined;
        return work(gathered);
      });
      next = { items: gathered, results };
    }
    const start = next.items.length;
    next.items.push(...items);
    return (await next.results)?.slice(start, start + items.length) ?? [];
  };
}
