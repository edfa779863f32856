/** A statistic is a plain function that blocks its thread, so only a check from within can stop it. */

let check: (() => void) | undefined;

/** Long loops call this between steps. It throws if the work under way is no longer wanted. */
export function checkpoint(): void {
  check?.();
}

/** Runs a task in which {@link checkpoint} calls `stop`, which may throw. */
export function interruptible<T>(stop: (() => void) | undefined, task: () => T): T {
  const outer = check;
  check = stop;
  try {
    return task();
  } finally {
    check = outer;
  }
}
