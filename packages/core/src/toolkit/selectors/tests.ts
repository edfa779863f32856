/** K by a sequence of tests: the fewest directions that are not rejected. */
import { range } from '../../base/lists.js';
import { rowRange } from '../../math/linalg/dense.js';
import type { Eigen } from '../../math/linalg/eigen.js';
import { chiSquareTail } from '../../math/special/distributions.js';
import type { Estimate, FitContext } from '../method.js';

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
  { dimension }: Pick<FitContext, 'dimension'>,
  tests: readonly DimensionTest[],
  level: number,
): number {
  return dimension === 'auto'
    ? (tests.find(({ pValue }) => pValue > level)?.dimension ?? tests.length)
    : dimension;
}

/**
 * For tests that each cost a fit or a round. It tests K = `least`, `least` + 1 and so on, until a test accepts or
 * cannot be made. `most` itself is not tested.
 */
export async function testInTurn<Test extends { pValue: number }>(
  { least = 0, most, accepts }: { least?: number; most: number; accepts: (pValue: number) => boolean },
  test: (dimension: number) => Promise<Test | undefined> | Test | undefined,
): Promise<{ dimension: number; tests: Test[] }> {
  const tests: Test[] = [];
  let dimension = least;
  for (; dimension < most; dimension++) {
    const found = await test(dimension);
    if (found) tests.push(found);
    if (!found || accepts(found.pValue)) break;
  }
  return { dimension, tests };
}

/** The share of the shuffles whose statistic is at least the observed one. */
export function permutationTest(
  dimension: number,
  [statistic, ...shuffled]: readonly number[],
): Omit<DimensionTest, 'df'> {
  return {
    dimension,
    statistic,
    pValue: shuffled.filter((value) => value >= statistic).length / shuffled.length,
  };
}

export function testedEstimate<Own extends object>(
  context: FitContext,
  eigen: Eigen,
  tests: DimensionTest[],
  level: number,
  diagnostics: Own,
): Estimate<Own & { tests: DimensionTest[] }> {
  return {
    directions: rowRange(eigen.vectors, 0, testedDimension(context, tests, level)),
    eigenvalues: eigen.values.subarray(0, tests.length).map((value) => Math.max(0, value)),
    converged: true,
    diagnostics: { ...diagnostics, tests },
  };
}
