import { deferred, type Deferred, type Remote, type Thread } from '../../core/src/entries/base.js';
import { startThread } from '../../node/src/threads.js';
import type { FitHost, Fitter } from './fit-thread.js';

interface Slot {
  thread: Thread<Fitter>;
  host?: FitHost;
}

function newSlot(): Slot {
  const host: FitHost = {
    exchange: (round) => slot.host?.exchange(round) ?? Promise.reject(new Error('The job has ended.')),
    progress: (progress) => slot.host?.progress(progress),
    withoutLinks: () => slot.host?.withoutLinks() ?? [],
  };
  const slot: Slot = { thread: startThread(new URL('./fit-thread.js', import.meta.url), host) };
  return slot;
}

/** A few threads that run fits, first come first served. A thread is kept, since its compiled code is worth keeping. */
export class FitPool {
  readonly #idle: Slot[] = [newSlot()];
  readonly #queue: Deferred<void>[] = [];
  #free: number;

  constructor(size: number) {
    this.#free = size;
  }

  /** Runs a task once a thread is free. Aborting leaves the queue, or stops the thread. */
  async run<T>(
    signal: AbortSignal,
    host: (fitter: Remote<Fitter>) => FitHost,
    task: (fitter: Remote<Fitter>) => Promise<T>,
  ): Promise<T> {
    await this.#turn(signal);
    const slot = this.#idle.pop() ?? newSlot();
    const stop = (): void => void slot.thread.stop();
    signal.addEventListener('abort', stop);
    try {
      signal.throwIfAborted();
      slot.host = host(slot.thread.remote);
      const result = await task(slot.thread.remote);
      signal.throwIfAborted();
      this.#idle.push(slot);
      return result;
    } catch (error) {
      // The fit may have left rounds in flight.
      await slot.thread.stop();
      throw signal.aborted ? signal.reason : error;
    } finally {
      signal.removeEventListener('abort', stop);
      slot.host = undefined;
      const next = this.#queue.shift();
      if (next) next.resolve();
      else this.#free++;
    }
  }

  /** Call it once no task is running. */
  async close(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map(({ thread }) => thread.stop()));
  }

  async #turn(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    if (this.#free > 0) return void this.#free--;
    const turn = deferred();
    const leave = (): void => {
      const place = this.#queue.indexOf(turn);
      if (place >= 0) this.#queue.splice(place, 1)[0].reject(signal.reason);
    };
    this.#queue.push(turn);
    signal.addEventListener('abort', leave);
    await turn.promise.finally(() => signal.removeEventListener('abort', leave));
  }
}
