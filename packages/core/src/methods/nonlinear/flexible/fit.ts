import { counted } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import type { Curve } from '../../../math/bases/curve-basis.js';
import { dense, rowRange, toRows } from '../../../math/linalg/dense.js';
import { combineRows } from '../../../math/linalg/products.js';
import { dot } from '../../../math/linalg/vector.js';
import { checkRank } from '../../../toolkit/covariance.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { testedDimension, type DimensionTest } from '../../../toolkit/selectors/tests.js';
import { checkDimension, pooledSlices } from '../../../toolkit/slicing.js';
import { requireTall } from '../../../toolkit/whitening.js';
import { backfit, score, straightCurves } from './backfit.js';
import { chooseBases } from './bases.js';
import { curveBic, curveTests } from './dimension.js';
import { curveMoments } from './moments.js';
import type { FlexibleOptions } from './options.js';

const PARTIAL = 4;

export interface FlexibleDiagnostics {
  iterations: number;
  workingDimension: number;
  /** The most that any curve has. */
  terms: number;
  sliceCounts: number[];
  tests?: DimensionTest[];
}

function checkRequest(context: FitContext, { workingDimension }: FlexibleOptions): void {
  const { dimension } = context;
  // This fit has no stage for the columns' covariance.
  requireTall({ ...context, stage: () => undefined });
  if (typeof workingDimension === 'number' && dimension !== 'auto' && dimension > workingDimension) {
    refuseOption(
      `Asked for ${dimension} directions, but workingDimension=${workingDimension} allows no more than that. Raise workingDimension.`,
    );
  }
}

function workingDimension(context: FitContext, { workingDimension }: FlexibleOptions, most: number): number {
  if (workingDimension === 'full') return most;
  if (workingDimension === 'partial')
    return Math.min(most, Math.max(PARTIAL, context.dimension === 'auto' ? 0 : context.dimension));
  if (workingDimension > most)
    context.notice(
      `The slices and columns give only ${counted(most, 'score')}, so workingDimension is ${most}.`,
    );
  return Math.min(most, workingDimension);
}

export async function fit(
  context: FitContext,
  options: FlexibleOptions,
): Promise<Estimate<FlexibleDiagnostics>> {
  checkRequest(context, options);
  const slicing = await pooledSlices(context, options);
  checkDimension(context, slicing);
  const bases = await chooseBases(context, slicing.counts);
  const moments = await curveMoments(context, bases, slicing);

  context.stage('backfitting');
  const most = score(moments, straightCurves(moments), slicing.maxDimension).values.length;
  const working = workingDimension(context, options, most);
  const { curves, scoring, iterations, converged } = backfit(moments, working, options);
  const { values, vectors } = scoring;
  checkRank(context.dimension, values.length);

  const tests =
    options.selector === 'bic' ? undefined : curveTests(moments, score(moments, curves, most), values.length);
  const supported = tests ? testedDimension(context, tests, options.level) : Infinity;
  const dimension =
    context.dimension === 'auto' ? Math.min(curveBic(values, context.rows), supported) : context.dimension;
  const fitted = moments.columns.map(({ terms, termMeans }, j): Curve => {
    const coefficients = combineRows(terms, curves[j]);
    const { knots, levels } = bases[j];
    return { knots, levels, coefficients: [...coefficients], intercept: -dot(coefficients, termMeans) };
  });
  return {
    directions: dense(0, context.columns.length),
    expansion: {
      inputs: context.columns,
      map: { type: 'curves', curves: fitted },
      weights: toRows(rowRange(vectors, 0, dimension)),
      offsets: range(dimension).map(() => 0),
    },
    eigenvalues: values,
    converged,
    diagnostics: {
      iterations,
      workingDimension: working,
      terms: Math.max(...bases.map(({ terms }) => terms)),
      sliceCounts: slicing.counts,
      tests,
    },
  };
}
