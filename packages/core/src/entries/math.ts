/** The few kernels that other packages use. */
export { curveValues } from '../math/bases/curve-basis.js';
export { at, dense, row, tabulate, unpackTriangle, type Dense } from '../math/linalg/dense.js';
export { argmax, clamp, descendingOrder, dot, sum } from '../math/linalg/vector.js';
export { countThrough } from '../math/ranks/slicing.js';
export {
  offerHelper,
  PAGE_BYTES,
  SCRATCH_LENGTH,
  scratchMachine,
  startMachine,
  type Machine,
  type Routines,
} from '../math/simd/machine.js';
