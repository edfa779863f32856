import { describe, expect, it } from 'vitest';
import { fit } from '../../packages/core/src/index.js';
import { notices } from '../support/data.js';
import { expectClose } from '../support/expect.js';
import { dealt, HIDDEN, rankingOf, regressionRows } from '../support/regression.js';

describe('conditional regressions on more columns than any matrix covers', () => {
  it.each(['gaussian', 'bernoulli'])(
    'the fit is the pooled one, and sums no full matrix: %s',
    async (family) => {
      const table = regressionRows({ rows: 120, columns: 600, truth: [3, -3], family });
      const options = { method: 'conditional-penalized', condition: ['x9'], tune: 'ebic', masks: false };
      const [split, whole] = [await fit(dealt(table), options), await fit(table, options)];
      expect(split.diagnostics.converged).toBe(true);
      expect(split.diagnostics.statistics).not.toContain('covariance');
      expect(split.selected).toEqual(expect.arrayContaining(['x1', 'x2', 'x9']));
      expectClose(split.regression.coefficients, whole.regression.coefficients, 1e-6);
    },
  );

  it("the screen's shortlist keeps a column that is uncorrelated with the response", async () => {
    const table = regressionRows({ rows: 120, columns: 1500, ...HIDDEN });
    const model = await fit(dealt(table), { method: 'conditional-screen', masks: false });
    expect(notices(model)).toMatch('Screened 500 of 1500');
    expect(new Set(rankingOf(model)).size).toBe(1500);
    expect(rankingOf(model).slice(0, 4).toSorted()).toEqual(['x1', 'x2', 'x3', 'x4']);
  });
});
