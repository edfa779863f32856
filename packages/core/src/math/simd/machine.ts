import { BINARY } from './binary.js';

type Routine = (...args: number[]) => number;
/** Those of packages/core/assembly. */
export type Routines = Record<
  | 'addPanelProduct'
  | 'combineRows'
  | 'packPanel'
  | 'solveLower'
  | 'tridiagonalize'
  | 'buildBasis'
  | 'rotateChains'
  | 'scanRows',
  Routine
>;

/** The routines, on a zeroed memory of their own that never grows. */
export interface Machine {
  routines: Routines;
  buffer: ArrayBuffer;
  numbers: Float64Array;
  /** A thread that shares the memory, and runs `addPanelProduct` beside the caller. It cannot start until it is up. */
  helper?: { start(args: readonly number[]): boolean; finish(): void };
}

export const PAGE_BYTES = 65_536;

/** Null where there is no SIMD, or a page's policy forbids WebAssembly. */
let compiled: WebAssembly.Module | null | undefined;

function compile(): WebAssembly.Module | null {
  try {
    return new WebAssembly.Module(Uint8Array.from(atob(BINARY), (character) => character.charCodeAt(0)));
  } catch {
    return null;
  }
}

/** Undefined where WebAssembly cannot run or cannot have the memory. Every caller has a plain way to the same result. */
export function startMachine(bytes: number): Machine | undefined {
  if (compiled === undefined) compiled = compile();
  if (!compiled) return undefined;
  try {
    const memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE_BYTES) });
    const routines = new WebAssembly.Instance(compiled, { env: { memory } }).exports as unknown as Routines;
    return { routines, buffer: memory.buffer, numbers: new Float64Array(memory.buffer) };
  } catch {
    return undefined;
  }
}

/** In numbers. */
export const SCRATCH_LENGTH = 2 ** 20;

let shared: Machine | null | undefined;

/** One machine for all kernels, none of which yields while it uses it. It holds whatever the last one left. */
export function scratchMachine(): Machine | undefined {
  if (shared === undefined) shared = startMachine(8 * SCRATCH_LENGTH) ?? null;
  return shared ?? undefined;
}

let helped: Machine | (() => Machine | undefined) | undefined;

/** Offers a machine with a helper, of the scratch machine's size. It is started for the first large product. */
export function offerHelper(start: () => Machine | undefined): void {
  helped = start;
}

export function helpedMachine(): Machine | undefined {
  if (typeof helped === 'function') helped = helped();
  return helped;
}

/** The scratch machine if it holds this many numbers, and else a new one. */
export function machineFor(length: number): Machine | undefined {
  return length <= SCRATCH_LENGTH ? scratchMachine() : startMachine(8 * length);
}
