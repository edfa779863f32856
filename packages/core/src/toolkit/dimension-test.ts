import { range } from '../base/lists.js';
import { rowRange } from '../math/linalg/dense.js';
import type { Eigen } from '../math/linalg/eigen.js';
import { chiSquareTail } from '../math/special/distributions.js';
import type { Estimate, FitContext } from './method.js';

/** A χ² test that there are no more than `dimension` directions. */
export interface DimensionTest {
  dimension: number;
  statistic: number;
  df: number;
  pValue: number;
}

export function dimensionTests(
  count: number,
  test: (k: number) => { statistic: number; df: number },
): DimensionTest[] {
  return range(count).map((dimension) => {
    const { statistic, df } = test(dimension);
    return { dimension, statistic, df, pValue: chiSquareTail(statistic, df) };
  });
}

/** As many directions as were asked for, or else the fewest that the tests do not reject. */
export function testedDimension(
  { dimension }: FitContext,
  tests: readonly DimensionTest[],
  level: number,
): number {
  return dimension === 'auto'
    ? (tests.find(({ pValue }) => pValue > level)?.dimension ?? tests.length)
    : dimension;
}

export function testedEstimate(
  context: FitContext,
  eigen: Eigen,
  tests: DimensionTest[],
  level: number,
  diagnostics: Record<string, unknown>,
): Estimate {
  return {
    directions: rowRange(eigen.vectors, 0, testedDimension(context, tests, level)),
    eigenvalues: eigen.values.subarray(0, tests.length).map((value) => Math.max(0, value)),
    converged: true,
    diagnostics: { ...diagnostics, tests },
  };
}
