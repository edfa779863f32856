const BYTES_IN_FLIGHT = 4e6;

/** Runs a task for each item, as many at once as fit in a few megabytes when each holds `bytesEach`. */
export async function forEachWithin<Item>(
  items: readonly Item[],
  bytesEach: number,
  task: (item: Item) => Promise<void>,
): Promise<void> {
  const batch = Math.max(1, Math.floor(BYTES_IN_FLIGHT / Math.max(1, bytesEach)));
  for (let start = 0; start < items.length; start += batch)
    await Promise.all(items.slice(start, start + batch).map(task));
}
