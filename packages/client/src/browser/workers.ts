import { deferred, link, type Port, type Thread } from '../../../core/src/entries/base.js';

function portOf(end: Pick<Worker, 'postMessage' | 'onmessage'>): Port {
  return {
    post: (packet) => end.postMessage(packet),
    listen: (listener) => (end.onmessage = ({ data }) => listener(data as Parameters<typeof listener>[0])),
  };
}

/** A script that did not load gives an event without a message. */
export function workerFault({ message }: ErrorEvent): Error {
  return new Error(
    message
      ? `A Web Worker stopped: ${message}`
      : "A Web Worker did not load. Serve fedslice's worker files from this page's origin, and allow them in its content security policy.",
  );
}

/** Takes a worker that calls {@link servePage}. Bundlers find a worker's file only where it is constructed. */
export function threadOf<T>(worker: Worker): Thread<T> {
  const { remote, fail } = link<T>(portOf(worker), {});
  const exited = deferred();
  const stop = (error: Error): Promise<void> => {
    worker.terminate();
    fail(error);
    exited.resolve();
    return exited.promise;
  };
  worker.onerror = (event) => void stop(workerFault(event));
  return { remote, exited: exited.promise, stop: () => stop(new Error('The computing thread stopped.')) };
}

/** In a worker: answers the page's calls with `local`. */
export function servePage(local: object): void {
  link(portOf(self as unknown as Worker), local);
}
