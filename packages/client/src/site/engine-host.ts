import { deferred, TaskQueue, type Thread } from '../../../core/src/entries/base.js';
import type { Engine, SiteEngine } from './engine.js';

/** How long a computation has to heed the flag before its thread is replaced. Without shared memory there is no flag. */
const GRACE_MS = 700;

interface Call {
  job?: string;
  unwanted: boolean;
}

/** An engine's methods name their job first, by its id or as signed. */
function jobOf([first]: readonly unknown[]): string | undefined {
  return typeof first === 'string' ? first : (first as { id?: string } | undefined)?.id;
}

/**
 * An engine on which closing a job also stops its computation. Calls run one at a time, so that it is known whose is
 * running. One that does not stop when asked costs the thread, and other jobs then replay their rounds on a new one.
 */
export function stoppableEngine(start: () => Thread<SiteEngine>): Thread<SiteEngine> {
  const flag = typeof SharedArrayBuffer === 'function' ? new Int32Array(new SharedArrayBuffer(4)) : undefined;
  const [queue, calls, exited] = [new TaskQueue(), new Set<Call>(), deferred()];
  let [thread, retired, stopped] = [watched(start()), false, false];
  let loaded: unknown[] = [];
  let running: { call: Call; timer?: ReturnType<typeof setTimeout> } | undefined;

  function watched(next: Thread<SiteEngine>): Thread<SiteEngine> {
    void next.exited.then(() => next === thread && !retired && exited.resolve());
    return next;
  }

  async function send(name: string, args: unknown[]): Promise<unknown> {
    const remote = thread.remote as unknown as Record<string, (...args: unknown[]) => Promise<unknown>>;
    if (name !== 'load') return remote[name](...args);
    loaded = args;
    await remote.load(...args);
    return flag && remote.heed(flag);
  }

  async function run(call: Call, name: string, args: unknown[]): Promise<unknown> {
    if (retired && !stopped) {
      [thread, retired] = [watched(start()), false];
      await send('load', loaded).catch(() => thread.stop());
    }
    try {
      if (call.unwanted) throw new Error('The job has ended.');
      if (flag) Atomics.store(flag, 0, 0);
      running = { call };
      return await send(name, args);
    } finally {
      clearTimeout(running?.timer);
      running = undefined;
      calls.delete(call);
    }
  }

  function abandon(job: string | undefined): void {
    for (const call of calls) call.unwanted ||= call.job === job;
    if (!running?.call.unwanted) return;
    if (flag) Atomics.store(flag, 0, 1);
    running.timer ??= setTimeout(() => {
      retired = true;
      void thread.stop();
    }, GRACE_MS);
  }

  const caller =
    (name: string) =>
    (...args: unknown[]): Promise<unknown> => {
      const call = { job: jobOf(args), unwanted: false };
      if (name === 'close') abandon(call.job);
      else calls.add(call);
      return queue.run(() => run(call, name, args));
    };
  return {
    remote: new Proxy({} as Engine, { get: (_, name: string) => caller(name) }),
    exited: exited.promise,
    stop() {
      stopped = true;
      return thread.stop().then(exited.resolve);
    },
  };
}
