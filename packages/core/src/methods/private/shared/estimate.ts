import { counted } from '../../../base/errors.js';
import { onColumns } from '../../../math/linalg/columns.js';
import { diagonal } from '../../../math/linalg/dense.js';
import { sum } from '../../../math/linalg/vector.js';
import type { PrivateContext, PrivateEstimate } from '../../../toolkit/method.js';
import type { Options } from './card.js';
import { descend, type Loadings } from './gradient.js';
import { noisyMoments, type NoisyMoments } from './moments.js';
import { sparseSolution } from './selection.js';
import { ONE_SLICE, privateSlices, type PrivateSlices } from './slices.js';
import { solvePca, solveSir, type Solution } from './solution.js';
/** The gradient solver's start takes this share of what the slices leave. */
const START = 0.6;
/** A sparse descent takes this share of what is left. The rest measures the columns that it brings in. */
const SPARSE_DESCENT = 0.85;
/** Above these a fit is called mostly noise, by a direction's share of it or by the blur, or may miss weak columns. */
const WARN = { noiseShare: 0.5, blur: 0.6, weakColumns: 0.15 };

const REMEDY = 'Use more rows, fewer columns, tighter bounds or a larger epsilon.';

function warn({ dimension, notice }: PrivateContext, solution: Solution & { blur?: number }): void {
  const { directions, clear, noiseShares, blur = 0 } = solution;
  if (dimension !== 'auto' && directions.rows < dimension)
    notice(
      `The noisy slices of the response give only ${counted(directions.rows, 'direction')}, where ${dimension} were asked for.`,
    );
  const lost = noiseShares.findIndex((share) => share > WARN.noiseShare);
  if (lost === 0 || blur > WARN.blur)
    notice(`This fit is mostly noise, and should not be interpreted. ${REMEDY}`);
  else if (lost > 0) notice(`From direction ${lost + 1} on, this fit is mostly noise. ${REMEDY}`);
  else if (solution.moments.shares.length > 1 && clear < directions.rows) {
    const which =
      clear === 0 ? 'No direction stands' : `Only ${counted(clear, 'direction stands', 'directions stand')}`;
    notice(
      `${which} out from chance, so ${clear === 0 ? 'this fit' : 'the rest'} may be mostly noise. ${REMEDY}`,
    );
  } else if (blur > WARN.weakColumns)
    notice(
      `At this budget only strong columns can be selected, so others that matter may be missing. ${REMEDY}`,
    );
}

function describeColumns({ columns, mean, covariance }: NoisyMoments): PrivateEstimate['moments'] {
  const variances = diagonal(covariance);
  return new Map(columns.map((column, j) => [column, { mean: mean[j], scale: Math.sqrt(variances[j]) }]));
}

/** The gradient solver's directions. Peeling brings in new columns, whose centres and scales are measured last. */
async function refine(
  context: PrivateContext,
  slices: PrivateSlices,
  start: Solution,
  most: number | undefined,
): Promise<Loadings & Pick<PrivateEstimate, 'moments'>> {
  const { curator } = context;
  const rho = curator.left * (most === undefined ? 1 : SPARSE_DESCENT);
  const loadings = await descend(context, slices, start, rho, most);
  const moments = describeColumns(start.moments);
  const joined = loadings.columns.filter((column) => !moments.has(column));
  if (joined.length === 0) return { ...loadings, moments };
  const late = describeColumns(await noisyMoments(curator, ONE_SLICE, curator.left)(joined));
  return { ...loadings, moments: new Map([...moments, ...late]) };
}

export interface PrivateDiagnostics {
  /** The share of the scores' variance that is due to the noise. */
  noiseShare: number;
  sliceShares?: number[];
  cuts?: number[];
}

export async function fit(
  context: PrivateContext,
  options: Options,
): Promise<PrivateEstimate<PrivateDiagnostics>> {
  const { curator, columns, dimension } = context;
  const { slices: count, cuts, sparsity: most } = options;
  const slices =
    count === undefined
      ? ONE_SLICE
      : await privateSlices(context, { slices: count, cuts }, Math.min(most ?? Infinity, columns.length));
  const solve = count === undefined ? solvePca : solveSir;
  const rho = curator.left * (options.solver === 'gradient' ? START : 1);
  context.stage('noisy moments');
  const solution =
    most === undefined
      ? solve(await noisyMoments(curator, slices, rho)(columns), dimension)
      : await sparseSolution(context, solve, slices, most, rho);
  warn(context, solution);

  const { moments, directions, eigenvalues, noiseShares } = solution;
  const found =
    options.solver === 'gradient'
      ? await refine(context, slices, solution, most)
      : { columns: moments.columns, directions, moments: describeColumns(moments) };
  const { cuts: edges, slices: groups } = slices.slicing;
  return {
    directions: onColumns(found.directions, found.columns, columns),
    eigenvalues,
    converged: true,
    moments: found.moments,
    diagnostics: {
      noiseShare: sum(noiseShares) / noiseShares.length,
      ...(count !== undefined && { sliceShares: slices.shares }),
      ...(count !== undefined &&
        slices.ordered && { cuts: edges.filter((_, h) => groups[h] !== groups[h + 1]) }),
    },
  };
}
