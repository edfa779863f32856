import { parentPort, Worker, type MessagePort } from 'node:worker_threads';
import { deferred, type Deferred, type Remote } from '../../core/src/concurrency.js';
import { toError, toFailure, type Failure } from '../../core/src/network/failure.js';

type Packet =
  { id: number; call: string; args: unknown[] } | { id: number; value?: unknown; failure?: Failure };

/** Answers the other side's calls with `local`, and returns a caller. Calls start in the order they were made. */
function link<T>(
  port: Worker | MessagePort,
  local: object,
): { remote: Remote<T>; fail: (error: unknown) => void } {
  const waiting = new Map<number, Deferred<unknown>>();
  let calls = 0;
  let failed: { error: unknown } | undefined;
  const answer = async (id: number, call: string, args: unknown[]): Promise<void> => {
    try {
      port.postMessage({
        id,
        value: await (local as Record<string, (...args: unknown[]) => unknown>)[call](...args),
      });
    } catch (error) {
      port.postMessage({ id, failure: toFailure(error) });
    }
  };
  port.on('message', (packet: Packet) => {
    if ('call' in packet) return void answer(packet.id, packet.call, packet.args);
    const caller = waiting.get(packet.id);
    waiting.delete(packet.id);
    if (packet.failure) caller?.reject(toError(packet.failure));
    else caller?.resolve(packet.value);
  });
  const caller = (call: string, args: unknown[]): Promise<unknown> => {
    const result = deferred<unknown>();
    if (failed) result.reject(failed.error);
    else {
      waiting.set(++calls, result);
      port.postMessage({ id: calls, call, args });
    }
    return result.promise;
  };
  return {
    remote: new Proxy({} as Remote<T>, {
      get:
        (_, call: string) =>
        (...args: unknown[]) =>
          caller(call, args),
    }),
    fail(error) {
      failed ??= { error };
      for (const result of waiting.values()) result.reject(failed.error);
      waiting.clear();
    },
  };
}

export interface Thread<T> {
  remote: Remote<T>;
  /** Resolves when the thread has gone, for whatever reason. Its calls then fail. */
  exited: Promise<void>;
  stop(): Promise<void>;
}

/** Starts a module that calls {@link serveParent}. */
export function startThread<T>(module: URL, local: object = {}): Thread<T> {
  // Flags such as --input-type belong to the program's own entry, and would stop a thread from loading.
  const worker = new Worker(module, { execArgv: [] });
  const { remote, fail } = link<T>(worker, local);
  worker.on('error', fail);
  const exited = new Promise<void>((resolve) =>
    worker.once('exit', () => resolve(fail(new Error('The computing thread stopped.')))),
  );
  return { remote, exited, stop: () => worker.terminate().then(() => exited) };
}

/** In a thread: answers the parent's calls with `local`, and returns the parent's methods. */
export function serveParent<T>(local: object): Remote<T> {
  if (!parentPort) throw new Error('This module runs in a worker thread.');
  return link<T>(parentPort, local).remote;
}
