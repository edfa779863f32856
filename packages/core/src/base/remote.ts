/** Calls between threads, for Node and for browsers. */
import { deferred, type Deferred, type Remote } from './concurrency.js';
import { toError, toFailure, type Failure } from './failure.js';

type Packet =
  { id: number; call: string; args: unknown[] } | { id: number; value?: unknown; failure?: Failure };

export interface Port {
  post(packet: Packet): void;
  listen(listener: (packet: Packet) => void): unknown;
}

/** Answers the other side's calls with `local`, and returns a caller. Calls start in the order they were made. */
export function link<T>(port: Port, local: object): { remote: Remote<T>; fail: (error: unknown) => void } {
  const waiting = new Map<number, Deferred<unknown>>();
  let calls = 0;
  let failed: { error: unknown } | undefined;
  const answer = async (id: number, call: string, args: unknown[]): Promise<void> => {
    try {
      port.post({
        id,
        value: await (local as Record<string, (...args: unknown[]) => unknown>)[call](...args),
      });
    } catch (error) {
      port.post({ id, failure: toFailure(error) });
    }
  };
  port.listen((packet: Packet) => {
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
      port.post({ id: calls, call, args });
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
