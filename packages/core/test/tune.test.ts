import { describe, expect, it } from 'vitest';
import { bestDimension, eigenvalueBic, noiseEdge } from '../src/toolkit/selectors/criteria.js';
import { permutationTest, testInTurn } from '../src/toolkit/selectors/tests.js';
import { heldOutErrors, standardError, tune } from '../src/toolkit/tune.js';

const CANDIDATES = [1, 2, 3, 4].map((selected) => ({ value: 10 * selected, selected }));
/** Candidates by folds. The totals are 21, 13, 12 and 12, and the third's standard error is √3. */
const ERRORS = [
  [7, 7, 7],
  [4, 4, 5],
  [3, 4, 5],
  [4, 4, 4],
];
const folds = [0, 1, 2];
const byPath = { folds, errors: async (fold) => ERRORS.map((errors) => errors[fold]) };
const byCandidate = { folds, error: async ({ selected }, fold) => ERRORS[selected - 1][fold] };
const NAMES = { parameter: 'size', criterion: 'error' };

describe('tune', () => {
  it.each([byPath, byCandidate])('takes the first of the least totals', async (validation) => {
    const { best, tuning } = await tune(CANDIDATES, validation, { ...NAMES, divisor: 2 });
    expect(best).toBe(CANDIDATES[2]);
    expect(tuning).toEqual({
      ...NAMES,
      chosen: 30,
      points: CANDIDATES.map((each, c) => ({ ...each, score: [10.5, 6.5, 6, 6][c] })),
    });
  });

  it('takes the sparsest within one standard error, or among ties', async () => {
    expect(standardError(ERRORS[2])).toBeCloseTo(Math.sqrt(3), 12);
    const chosen = async (candidates, rule) =>
      (await tune(candidates, byCandidate, { ...NAMES, rule })).best.selected;
    expect(await chosen(CANDIDATES, 'one-standard-error')).toBe(2);
    expect(await chosen(CANDIDATES.toReversed(), undefined)).toBe(4);
    expect(await chosen(CANDIDATES.toReversed(), 'sparsest')).toBe(3);
  });

  it('passes over a fold without errors, and a candidate without a finite score', async () => {
    const errors = async (fold) => (fold === 2 ? undefined : [1, 2, NaN, Infinity]);
    const { tuning } = await tune(CANDIDATES, { folds, errors }, NAMES);
    expect(tuning.points.map(({ score }) => score)).toEqual([2, 4]);
    expect(await tune(CANDIDATES, { folds, errors: async () => undefined }, NAMES)).toBeUndefined();
  });

  it('runs no more folds at once than it is told', async () => {
    let [running, most] = [0, 0];
    const errors = async (fold) => {
      most = Math.max(most, ++running);
      await Promise.resolve();
      running--;
      return [fold];
    };
    expect(await heldOutErrors([0], { folds: [0, 1, 2, 3, 4], errors, together: 2 })).toEqual([
      [0, 1, 2, 3, 4],
    ]);
    expect(most).toBe(2);
  });
});

describe('the selectors of K', () => {
  it('test in turn until one accepts, one cannot be made, or the limit', async () => {
    const run = async (pValues, most) => {
      const limits = { most, accepts: (pValue) => pValue > 0.05 };
      const { dimension, tests } = await testInTurn(limits, (k) => pValues[k] && { pValue: pValues[k] });
      return [dimension, tests.length];
    };
    expect(await run([0.01, 0.02, 0.5, 0.01], 4)).toEqual([2, 3]);
    expect(await run([0.01], 4)).toEqual([1, 1]);
    expect(await run([0.01, 0.01, 0.01], 2)).toEqual([2, 2]);
  });

  it('count the shuffles that reach the statistic', () => {
    expect(permutationTest(1, [3, 1, 3, 2, 5])).toEqual({ dimension: 1, statistic: 3, pValue: 0.5 });
  });

  it('weigh scores and eigenvalues', () => {
    expect([bestDimension([0, 3, 1, 1]), bestDimension([0, 3, 1, 1], 1)]).toEqual([0, 2]);
    // The shares are 16/21, 20/21 and 1, for 1, 3 and 6 parameters.
    const chosen = [0.1, 0.09, 0.01].map((price) => eigenvalueBic(Float64Array.of(4, 2, 1), price));
    expect(chosen).toEqual([1, 2, 3]);
    expect(noiseEdge(400, 100)).toBeCloseTo(2.25, 12);
  });
});
