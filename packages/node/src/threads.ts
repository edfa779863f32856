import { parentPort, Worker, type MessagePort } from 'node:worker_threads';
import { link, type Port, type Remote, type Thread } from '../../core/src/entries/base.js';

function portOf(end: Worker | MessagePort): Port {
  return { post: (packet) => end.postMessage(packet), listen: (listener) => end.on('message', listener) };
}

/** Starts a module that calls {@link serveParent}. */
export function startThread<T>(module: URL, local: object = {}): Thread<T> {
  // Flags such as --input-type belong to the program's own entry, and would stop a thread from loading.
  const worker = new Worker(module, { execArgv: [] });
  const { remote, fail } = link<T>(portOf(worker), local);
  worker.on('error', fail);
  const exited = new Promise<void>((resolve) =>
    worker.once('exit', () => resolve(fail(new Error('The computing thread stopped.')))),
  );
  return { remote, exited, stop: () => worker.terminate().then(() => exited) };
}

/** In a thread: answers the parent's calls with `local`, and returns the parent's methods. */
export function serveParent<T>(local: object): Remote<T> {
  if (!parentPort) throw new Error('This module runs in a worker thread.');
  return link<T>(portOf(parentPort), local).remote;
}
