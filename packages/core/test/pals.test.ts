import { EigenvalueDecomposition, Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectRefusal, notices, pooled, sites } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { fit, transform } from '../src/index.js';
import { standardized } from './support/plain.js';

const data = sites({ sizes: [40, 50, 60], link: ([u], e) => u + 0.5 * Math.exp(u / 3) * e });
const run = (options, parts = data) => fit(parts, { method: 'pals', masks: false, ...options });
const scores = (model, rows = data[0]) => transform(model, rows).to1DArray();

const x = standardized(pooled(data).x);
const y = standardized(pooled(data).y.map((value) => [value]));

/** Reweighted ridge regression on the pooled rows. */
function expectileSlopes(level, cost) {
  const a = x.clone().addColumn(0, new Array(x.rows).fill(1));
  const penalty = a.transpose().mmul(a).set(0, 0, 0).div(cost);
  let point = Matrix.zeros(a.columns, 1);
  for (let step = 0; step < 10; step++) {
    const weights = Matrix.sub(y, a.mmul(point))
      .to1DArray()
      .map((residual) => (residual > 0 ? level : 1 - level));
    const weighted = a.clone().mulColumnVector(weights).transpose();
    point = solve(weighted.mmul(a).add(penalty), weighted.mmul(y));
  }
  return point.to1DArray().slice(1);
}

describe('pals', () => {
  const slopes = new Matrix([0.25, 0.5, 0.75].map((level) => expectileSlopes(level, 4)));
  const plain = new EigenvalueDecomposition(slopes.transpose().mmul(slopes), { assumeSymmetric: true });

  it.each(['bfgs', 'newton', 'mm'])('agrees with a plain solver, by %s', async (solver) => {
    const model = await run({ solver, expectiles: 3, cost: 4, dimension: 2 });
    expectClose(model.eigenvalues, plain.realEigenvalues.toReversed().slice(0, 3), 1e-7);
    const ours = transform(model, pooled(data));
    for (const k of [0, 1]) {
      const theirs = standardized(x.mmul(plain.eigenvectorMatrix.getColumnVector(5 - k)));
      expectClose(ours.getColumn(k).map(Math.abs), theirs.abs().to1DArray(), 1e-5);
    }
  });

  it('shrinks the least-squares slope by C / (2 + C) at the middle level', async () => {
    const model = await run({ expectiles: 1, cost: 3 });
    expectClose(model.eigenvalues, [(0.6 * solve(x, y).norm()) ** 2], 1e-10);
  });

  it('does not depend on the unit, offset or sign of the response', async () => {
    const turned = data.map((site) => ({ ...site, y: site.y.map((value) => 7 - 300 * value) }));
    expectClose(scores(await run({ dimension: 2 }, turned)), scores(await run({ dimension: 2 })), 1e-7);
  });

  it('keeps the cost with the largest distance correlation', async () => {
    const model = await run({ tune: 'dcor', expectiles: 3 });
    const { chosen, points } = model.diagnostics.tuning;
    expect(points.map(({ value }) => value)).toEqual([0.1, 1, 10, 100]);
    expect(chosen).toBe(points.toSorted((a, b) => b.score - a.score)[0].value);
    expectClose(scores(model), scores(await run({ cost: chosen, expectiles: 3 })), 1e-8);
  });

  it('keeps the default cost if no site can pair rows', async () => {
    const model = await run({ tune: 'dcor', expectiles: 1, minGroupRows: 61 });
    expect(notices(model)).toMatch(/cost stays 1/);
  });

  it('finds a symmetric link with a kernel', async () => {
    const draw = (seed) => sites({ seed, shift: 0, link: ([u], e) => u * u + 0.1 * e });
    const fresh = pooled(draw(2));
    const correlation = async (options) => {
      const found = scores(await run({ dimension: 1, expectiles: 3, ...options }, draw(1)), fresh);
      const both = standardized(found.map((score, i) => [score, fresh.y[i]]));
      return Math.abs(both.getColumnVector(0).dot(both.getColumnVector(1))) / both.rows;
    };
    expect(await correlation({ kernel: 'polynomial' })).toBeGreaterThan(0.95);
    expect(await correlation({})).toBeLessThan(0.3);
  });

  it('refuses options that contradict each other', async () => {
    await expectRefusal(() => run({ tune: 'dcor', cost: 2 }), 'bad-option', /picks the cost/);
    await expectRefusal(() => run({ bandwidth: 2 }), 'bad-option', /"bandwidth" has no effect/);
    await expectRefusal(() => run({ expectiles: 2, dimension: 3 }), 'too-many-directions', /2 slopes/);
  });
});
