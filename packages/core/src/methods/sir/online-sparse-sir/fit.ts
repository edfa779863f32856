import { counted, InputError } from '../../../base/errors.js';
import { fromRows } from '../../../math/linalg/dense.js';
import { apply } from '../../../math/linalg/products.js';
import { dot, scale } from '../../../math/linalg/vector.js';
import { sharedSliceCounts } from '../../../statistics/slices.js';
import { checkRank } from '../../../toolkit/covariance.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { testedDimension, type DimensionTest } from '../../../toolkit/selectors/tests.js';
import { checkDimension, pooledSlices } from '../../../toolkit/slicing.js';
import { hasThinSlice } from './batches.js';
import { columnTests } from './dimension.js';
import { sparseDirections } from './finish.js';
import { gradientPass } from './gradient.js';
import { addRows, batchLimit } from './gram.js';
import { meanOf, sumProducts, type SliceTotals } from './moments.js';
import { onlineOptions, type OnlineOptions } from './options.js';
import type { OnlineState } from './state.js';

export interface OnlineDiagnostics {
  sliceCounts: number[];
  tests: DimensionTest[];
  /** With the solver gradient: the rows of each batch, and the steps in all. */
  batches?: number[];
  iterations?: number;
}

/** K may grow with later rows, so the gradient solver follows this many directions while K is open. */
const TRACKED = 4;

function checkOptions(options: OnlineOptions): void {
  const usual = onlineOptions.parse({});
  const refuse = (names: readonly (keyof OnlineOptions)[], beside: string): void => {
    const set = names.find((name) => options[name] !== usual[name]);
    if (set) refuseOption(`The option ${set} has no effect with ${beside}. Leave it out.`);
  };
  if (options.solver === 'gram') refuse(['eigen', 'batch', 'warmUp', 'learningRate', 'theta'], 'solver=gram');
  if (options.gravity !== 'auto') refuse(['gravityFactor'], 'a constant gravity');
}

/** The state before this fit's rows, and their counts in its slices. The first fit fixes the slices for good. */
async function start(
  context: FitContext,
  options: OnlineOptions,
): Promise<{ state: OnlineState; counts: number[] }> {
  const { federation, earlier, columns, minGroupRows } = context;
  if (earlier) {
    const state = { ...(earlier.sums as OnlineState) };
    state.tracks = state.tracks.map((track) => ({ ...track }));
    const counts = [...(await federation.sum(sharedSliceCounts, { slicing: state.slicing }))];
    if (!hasThinSlice(counts, minGroupRows)) return { state, counts };
    throw new InputError(
      'too-few-rows',
      `One of the model's ${counts.length} slices has fewer than ${counted(minGroupRows, 'new row')}, which a sum would expose. Resume when there are more.`,
    );
  }
  const slicing = await pooledSlices(context, options);
  checkDimension(context, slicing);
  checkRank(context.dimension, columns.length - context.redundantLevels);
  const [{ shared, counts }, zeros] = [slicing, columns.map(() => 0)];
  const empty = { counts: counts.map(() => 0), sums: counts.map(() => zeros), squares: zeros, tracks: [] };
  return { state: { slicing: shared, ...empty }, counts };
}

/** Without the covariance matrix, only this fit's rows can give the scores' variances. */
async function scoreVariances(
  context: FitContext,
  directions: Float64Array[],
  own: SliceTotals,
): Promise<number[]> {
  if (directions.length === 0) return [];
  const [products, mean] = [await sumProducts(context, directions), meanOf(own)];
  return directions.map((b, k) => dot(b, products[k]) / context.rows - dot(b, mean) ** 2);
}

export async function fit(context: FitContext, options: OnlineOptions): Promise<Estimate<OnlineDiagnostics>> {
  checkOptions(options);
  const { columns, dimension, earlier, rows } = context;
  const { state, counts } = await start(context, options);
  const before = state.sums;
  state.squares = state.squares.map((square, j) => square + rows * (earlier?.meanSquares[j] ?? 1));
  const possible = Math.min(counts.length - 1, columns.length - context.redundantLevels);
  const followed = dimension === 'auto' ? Math.min(TRACKED, possible) : dimension;

  const covariance = options.solver === 'gram' ? await addRows(context, state, counts) : undefined;
  const pass = covariance ? {} : await gradientPass(context, options, state, counts, followed);
  const tests = columnTests(state, possible, options.level);
  const chosen = testedDimension(context, tests, options.level);
  const { tracks, converged } = covariance
    ? batchLimit(state, covariance, options, chosen)
    : { tracks: state.tracks.toSorted((a, b) => b.value - a.value), converged: true };
  if (covariance) state.tracks = tracks;
  if (chosen > tracks.length)
    context.notice(`The tests find ${chosen} directions, but only ${followed} were followed. Set dimension.`);

  const directions = sparseDirections(context, options, tracks.slice(0, chosen));
  const sums = state.sums.map((slice, h) => slice.map((value, j) => value - before[h][j]));
  const variances = covariance
    ? directions.map((b) => dot(b, apply(covariance, b)))
    : await scoreVariances(context, directions, { counts, sums });
  // A score can be constant over the new rows.
  const scaled = directions.map((b, k) =>
    scale(b, 1 / Math.sqrt(variances[k] > 1e-10 * dot(b, b) ? variances[k] : dot(b, b))),
  );
  return {
    directions: fromRows(scaled, columns.length),
    eigenvalues: tracks.map(({ value }) => value),
    converged,
    diagnostics: { sliceCounts: state.counts, tests, ...pass },
    sums: state,
  };
}
