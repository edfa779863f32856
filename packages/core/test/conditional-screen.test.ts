import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { expectRefusal, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { dealt, HIDDEN, rankingOf, regressionRows } from '../../../test/support/regression.js';
import { fit } from '../src/index.js';

const run = (parts, options) => fit(parts, { method: 'conditional-screen', masks: false, ...options });

describe('conditional-screen', () => {
  const hidden = regressionRows({ rows: 45, columns: 80, ...HIDDEN });

  it('ranks every column once, the condition first', async () => {
    const check = async (seed, columns, family, options, condition) => {
      const table = regressionRows({ rows: 36, columns, truth: [1, -1], family, seed });
      const model = await run(dealt(table), { family, condition, ...options });
      const ranking = rankingOf(model);
      expect(ranking.toSorted()).toEqual(model.features.toSorted());
      expect(ranking.slice(0, condition.length).toSorted()).toEqual(condition);
      expect(model.selected).toEqual(expect.arrayContaining(condition));
    };
    await fc.assert(
      fc.asyncProperty(
        fc.nat(1000),
        fc.integer({ min: 4, max: 40 }),
        fc.constantFrom('gaussian', 'bernoulli', 'poisson'),
        fc.constantFrom({}, { penalty: 'scad' }, { utility: 'dcor' }),
        fc.subarray(['x1', 'x3', 'x4']),
        check,
      ),
      { numRuns: 6 },
    );
  });

  it.each(['pearson', 'dcor'])(
    'finds a column that is uncorrelated with the response: %s',
    async (utility) => {
      const model = await run(dealt(hidden), { utility });
      expect(model.diagnostics.passes).toBeGreaterThan(1);
      expect(rankingOf(model).slice(0, 4).toSorted()).toEqual(['x1', 'x2', 'x3', 'x4']);
    },
  );

  it('gives the pooled ranking over several passes', async () => {
    const [split, whole] = [await run(dealt(hidden)), await run(hidden)];
    expect(rankingOf(split)).toEqual(rankingOf(whole));
    expectClose(split.regression.coefficients, whole.regression.coefficients, 1e-7);
  });

  it('is one fit when the columns fit in a block, and ranks its columns by their standardised sizes', async () => {
    const model = await run(dealt(regressionRows({ rows: 90, columns: 12, truth: [1, -3, 2] })), {
      tune: 'bic',
    });
    expect(model.diagnostics.passes).toBe(1);
    const size = (name) => {
      const j = model.features.indexOf(name);
      return Math.abs(model.regression.coefficients[j] * model.scale[j]);
    };
    const bySize = model.selected.toSorted((a, b) => size(b) - size(a));
    expect(bySize.slice(0, 3)).toEqual(['x2', 'x3', 'x1']);
    expect(rankingOf(model).slice(0, bySize.length)).toEqual(bySize);
  });

  it("sums no distances that would be one site's own, and says when it stopped short", async () => {
    const table = regressionRows({ rows: 60, columns: 8, truth: [1] });
    const byResponse = [...table.y.keys()].sort((i, j) => table.y[i] - table.y[j]);
    const sorted = { x: byResponse.map((i) => table.x[i]), y: byResponse.map((i) => table.y[i]) };
    const options = { utility: 'dcor', minSiteRows: 2 };
    expect(notices(await run(dealt(sorted, 10), options))).toMatch('in each half');
    const part = (from, to) => ({ x: sorted.x.slice(from, to), y: sorted.y.slice(from, to) });
    const lopsided = await run([part(0, 30), part(30, 45), part(45, 60)], options);
    expect(lopsided.diagnostics.statistics).not.toContain('column-dependence');
    await expectRefusal(
      () => run([part(0, 54), part(54, 57), part(57, 60)], options),
      'too-few-rows',
      /too few sites/,
    );
    await expectRefusal(() => run(dealt(table, 20), options), 'too-few-rows', /utility=pearson/);
    expect((await run(table, { maxIterations: 1 })).diagnostics.converged).toBe(false);
  });
});
