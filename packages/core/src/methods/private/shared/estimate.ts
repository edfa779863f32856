import * as z from 'zod';
import { counted, InputError } from '../../../base/errors.js';
import { onColumns } from '../../../math/linalg/columns.js';
import { diagonal } from '../../../math/linalg/dense.js';
import { sum } from '../../../math/linalg/vector.js';
import {
  definePrivateMethod,
  type PrivateContext,
  type PrivateEstimate,
  type PrivateShape,
} from '../../../toolkit/method.js';
import { cutsOption, slicesOption } from '../../../toolkit/options.js';
import { descend, type Loadings } from './gradient.js';
import { MOMENT_STATISTICS, MOST_WHITENED, privateMoments, type Moments } from './moments.js';
import { SELECTION_STATISTICS, sparseSolution } from './selection.js';
import { ONE_SLICE, privateSlices, type PrivateSlices } from './slices.js';
import { solvePca, solveSir, type Solution } from './solution.js';
import { responseHistogram } from './statistics/histograms.js';
import { spread, steppedLoadings } from './statistics/rankings.js';
import { MOST_WEIGHTS, weightedRows } from './statistics/weights.js';

const CITATION = 'Xia, Zhang and Cai (2024), on differentially private sliced inverse regression';
/** The most columns in one noisy covariance matrix. */
const MOST_DENSE = 2000;
/** The gradient solver's start takes this share of what the slices leave. */
const START = 0.6;

const solver = z
  .enum(['moments', 'gradient'])
  .default('moments')
  .describe(
    "moments: one eigenproblem on noisy moments; gradient: the paper's noisy descent, started from that",
  );
const sparsity = z.int().min(1).max(MOST_WEIGHTS).default(6).describe('the most columns to select');
const slicing = { slices: slicesOption(4), cuts: cutsOption };

interface Options {
  solver: 'moments' | 'gradient';
  sparsity?: number;
  slices?: number;
  cuts?: number[];
}

function check(
  { columns, classes, dimension }: PrivateShape,
  { sparsity: most, slices, cuts, solver: chosen }: Options,
): void {
  const widest = chosen === 'gradient' ? MOST_WHITENED : MOST_DENSE;
  if (most === undefined && columns > widest) {
    throw new InputError(
      'too-large',
      `A dense private fit with solver=${chosen} takes at most ${widest} columns, and this one has ${columns}. Use the sparse form.`,
    );
  }
  if (classes && cuts)
    throw new InputError('bad-option', 'Cuts apply to a numeric response, and this one has classes.');
  if (classes === 1)
    throw new InputError('constant-response', 'The response has one class, so there is nothing to explain.');
  const groups = slices === undefined ? Infinity : (classes ?? (cuts ? cuts.length + 1 : slices));
  const limits: [number, string][] = [
    [columns, counted(columns, 'column')],
    [most ?? MOST_WEIGHTS, most === undefined ? 'a private fit' : `a sparsity of ${most}`],
    [groups - 1, `${groups} slices of the response`],
  ];
  const broken = limits.find(([limit]) => dimension !== 'auto' && dimension > limit);
  if (broken)
    throw new InputError(
      'too-many-directions',
      `Asked for ${dimension} directions, but ${broken[1]} can give at most ${broken[0]}.`,
    );
}

const REMEDY = 'Use more rows, fewer columns, tighter bounds or a larger epsilon.';

function warn({ dimension, notice }: PrivateContext, solution: Solution & { blur?: number }): void {
  const { directions, clear, noiseShares, blur = 0 } = solution;
  if (dimension !== 'auto' && directions.rows < dimension)
    notice(
      `The noisy slices of the response give only ${counted(directions.rows, 'direction')}, where ${dimension} were asked for.`,
    );
  const lost = noiseShares.findIndex((share) => share > 0.5);
  if (lost === 0 || blur > 0.6) notice(`This fit is mostly noise, and should not be interpreted. ${REMEDY}`);
  else if (lost > 0) notice(`From direction ${lost + 1} on, this fit is mostly noise. ${REMEDY}`);
  else if (solution.moments.shares.length > 1 && clear < directions.rows) {
    const which =
      clear === 0 ? 'No direction stands' : `Only ${counted(clear, 'direction stands', 'directions stand')}`;
    notice(
      `${which} out from chance, so ${clear === 0 ? 'this fit' : 'the rest'} may be mostly noise. ${REMEDY}`,
    );
  } else if (blur > 0.15)
    notice(
      `At this budget only strong columns can be selected, so others that matter may be missing. ${REMEDY}`,
    );
}

function describeColumns({ columns, mean, covariance }: Moments): PrivateEstimate['moments'] {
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
  const loadings = await descend(
    context,
    slices,
    start,
    curator.left * (most === undefined ? 1 : 0.85),
    most,
  );
  const moments = describeColumns(start.moments);
  const joined = loadings.columns.filter((column) => !moments.has(column));
  if (joined.length === 0) return { ...loadings, moments };
  const late = describeColumns(await privateMoments(curator, joined, ONE_SLICE, curator.left));
  return { ...loadings, moments: new Map([...moments, ...late]) };
}

async function fit(context: PrivateContext, options: Options): Promise<PrivateEstimate> {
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
      ? solve(await privateMoments(curator, columns, slices, rho), dimension)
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

const DENSE_STATISTICS = [...MOMENT_STATISTICS, weightedRows];
const SPARSE_STATISTICS = [...DENSE_STATISTICS, ...SELECTION_STATISTICS, steppedLoadings];

export const dpSir = definePrivateMethod({
  name: 'dp-sir',
  summary: 'Differentially private sliced inverse regression, for far more rows than columns',
  citation: CITATION,
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: z.strictObject({ ...slicing, solver }),
  statistics: [responseHistogram, ...DENSE_STATISTICS],
  check,
  fit,
});

export const dpSparseSir = definePrivateMethod({
  name: 'dp-sparse-sir',
  summary: 'Differentially private sliced inverse regression that selects a few columns',
  citation: CITATION,
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: z.strictObject({ sparsity, ...slicing, solver }),
  statistics: [responseHistogram, ...SPARSE_STATISTICS],
  check,
  fit,
});

export const dpPca = definePrivateMethod({
  name: 'dp-pca',
  summary: 'Differentially private principal components of the columns scaled by their bounds',
  citation: CITATION,
  responses: [],
  acrossSites: 'exact',
  options: z.strictObject({ solver }),
  statistics: DENSE_STATISTICS,
  check,
  fit,
});

export const dpSparsePca = definePrivateMethod({
  name: 'dp-sparse-pca',
  summary: 'Differentially private principal components that select a few columns',
  citation: CITATION,
  responses: [],
  acrossSites: 'exact',
  options: z.strictObject({ sparsity, solver }),
  statistics: [spread, ...SPARSE_STATISTICS],
  check,
  fit,
});
