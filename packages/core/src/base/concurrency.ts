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

/** Runs tasks one after another, in the order given, whether or not earlier ones failed. */
export class TaskQueue {
  #tail: Promise<unknown> = Promise.resolve();

  run<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#tail.then(task);
    this.#tail = result.catch(() => undefined);
    return result;
  }
}

export interface Deferred<T> {
  promise: Promise<T>;
  resolve: (value: T) => void;
  reject: (reason: unknown) => void;
}

/** A promise that is settled from outside. Nobody need be waiting when it is rejected. */
export function deferred<T = void>(): Deferred<T> {
  const settle = {} as Omit<Deferred<T>, 'promise'>;
  const promise = new Promise<T>((resolve, reject) => Object.assign(settle, { resolve, reject }));
  promise.catch(() => undefined);
  return { promise, ...settle };
}

/** An object's methods, called on another thread. */
export type Remote<T> = {
  [Name in keyof T]: T[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};
