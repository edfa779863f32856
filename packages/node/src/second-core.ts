import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import {
  offerHelper,
  PAGE_BYTES,
  SCRATCH_LENGTH,
  scratchMachine,
  type Machine,
  type Routines,
} from '../../core/src/entries/math.js';
import { BINARY } from './binary.js';

export const HELPER = { starting: 0, idle: 1, busy: 2 };
/** A panel takes milliseconds. */
const PATIENCE_MS = 120_000;

export interface HelperData {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  /** The helper's state, and then the arguments of its task. */
  task: Int32Array;
}

export function routinesOf({ module, memory }: HelperData): Routines {
  return new WebAssembly.Instance(module, { env: { memory } }).exports as unknown as Routines;
}

function startHelped(): Machine | undefined {
  if (availableParallelism() < 2 || !scratchMachine()) return undefined;
  const pages = (8 * SCRATCH_LENGTH) / PAGE_BYTES;
  const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
  const task = new Int32Array(new SharedArrayBuffer(64));
  const workerData = { module: new WebAssembly.Module(Buffer.from(BINARY, 'base64')), memory, task };
  // One that never comes up is never waited for.
  new Worker(new URL('./helper-thread.js', import.meta.url), { workerData, execArgv: [] })
    .on('error', () => undefined)
    .unref();
  const helper: Machine['helper'] = {
    start(args) {
      if (Atomics.load(task, 0) !== HELPER.idle) return false;
      task.set(args, 1);
      Atomics.store(task, 0, HELPER.busy);
      Atomics.notify(task, 0);
      return true;
    },
    finish() {
      while (Atomics.load(task, 0) === HELPER.busy) {
        if (Atomics.wait(task, 0, HELPER.busy, PATIENCE_MS) === 'timed-out')
          throw new Error('The helper thread stopped.');
      }
    },
  };
  return {
    routines: routinesOf(workerData),
    buffer: memory.buffer,
    numbers: new Float64Array(memory.buffer),
    helper,
  };
}

/** From now on, this thread shares its large products with another. The sums are the same to the last bit. */
export function useSecondCore(): void {
  offerHelper(startHelped);
}
