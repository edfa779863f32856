import fc from 'fast-check';
import { Matrix, SVD } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectRefusal, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { fit, transform } from '../src/index.js';
import {
  blockRows,
  lossOf,
  observedMeans,
  plainFactors,
  residualsOf,
  thetaOf,
  threeSites,
} from './support/factor-reference.js';
import { total } from './support/plain.js';

const FAMILIES = ['gaussian', 'bernoulli', 'poisson'];
const ACTIVE = Array.from({ length: 10 }, (_, j) => `x${j + 1}`).toSorted();
const run = (x, options) => fit({ x }, { method: 'sg-pca', masks: false, dimension: 2, ...options });
const nonzero = ({ directions }) => directions.flat().filter((loading) => loading !== 0).length;
const fitted = (model, x) => thetaOf(model, transform(model, { x }));

describe('sg-pca of Gaussian columns', () => {
  const x = blockRows({ family: 'gaussian' });

  it.each([true, false])('is the truncated SVD without a cap, with standardize=%s', async (standardize) => {
    const model = await run(x, { sparsity: 12, ridge: 0, standardize });
    const table = new Matrix(x);
    const means = table.mean('column');
    const units = table.standardDeviation('column', { unbiased: false }).map((sd) => (standardize ? sd : 1));
    const centred = table.subRowVector(means).divRowVector(units);
    const { rightSingularVectors, diagonal } = new SVD(centred);
    const axes = rightSingularVectors.subMatrixColumn([0, 1]);
    const expected = centred.mmul(axes).mmul(axes.transpose()).mulRowVector(units).addRowVector(means);
    expectClose(fitted(model, x).to1DArray(), expected.to1DArray(), standardize ? 1e-5 : 5e-3);
    expectClose(
      model.eigenvalues,
      diagonal.slice(0, 2).map((value) => value ** 2 / 120),
      1e-4,
    );
  });

  it("gives fitted cells in the columns' own units", async () => {
    const converted = x.map((row) => row.map((value, j) => value * (1 + j)));
    const model = await run(converted, { sparsity: 12, ridge: 0 });
    const cells = (each, rows) => transform(each, { x: rows }, { fitted: true });
    const plain = cells(await run(x, { sparsity: 12, ridge: 0 }), x).mulRowVector(x[0].map((_, j) => 1 + j));
    expectClose(cells(model, converted).to1DArray(), plain.to1DArray(), 1e-6);
  });

  it("does not depend on a column's unit or offset, even in its signs", async () => {
    const converted = x.map((row) => row.map((value, j) => (value + j) * [1e-9, 3, 1, 1e12][j % 4]));
    const [model, other] = [await run(x), await run(converted)];
    expectClose(transform(other, { x: converted }).to1DArray(), transform(model, { x }).to1DArray(), 1e-8);
  });
});

describe('sg-pca', () => {
  it.each([
    ['gaussian', { step: 1, iterations: 40 }, { standardize: false }],
    ['poisson', { step: 0.03, iterations: 500 }, {}],
  ])("reaches the loss of the paper's iteration on %s cells with gaps", async (family, plain, options) => {
    const x = blockRows({ family, rows: 50, strengths: [0.6], width: 9, intercept: 1.5, gaps: 0.1 });
    const threshold = (free) => {
      const least = free
        .to1DArray()
        .map(Math.abs)
        .sort((a, b) => b - a)[8];
      return Matrix.columnVector(free.to1DArray().map((c) => (Math.abs(c) < least ? 0 : c)));
    };
    const { loss } = plainFactors(x, { family, rank: 1, threshold, ...plain });
    const model = await run(x, { family, dimension: 1, sparsity: 9, ridge: 0, ...options });
    expect(model.diagnostics.converged).toBe(true);
    expect(lossOf(x, fitted(model, x), family)).toBeCloseTo(loss, 1);
  });

  it.each(['bernoulli', 'poisson'])(
    'is stationary in the loadings that it keeps, for %s cells',
    async (family) => {
      const x = blockRows({ family, gaps: 0.1 });
      const model = await run(x, { pattern: 'element', sparsity: 10, ridge: 0.1 });
      expect([model.latent.family, nonzero(model)]).toEqual([family, 10]);
      const scores = transform(model, { x });
      expectClose(scores.transpose().mmul(scores).div(120).to1DArray(), [1, 0, 0, 1], 1e-2);
      const residuals = residualsOf(x, thetaOf(model, scores), family);
      expectClose(residuals.mean('column'), Array(12).fill(0), 5e-3);
      const slopes = scores.transpose().mmul(residuals);
      observedMeans(x).forEach((mean, j) => {
        const ridge =
          0.1 * mean * (family === 'poisson' ? 1 : 1 - mean) * total(x.map((row) => row[j] !== null));
        model.directions.forEach(
          ({ [j]: b }, k) => b && expect(Math.abs(slopes.get(k, j) - ridge * b)).toBeLessThan(1),
        );
      });
    },
  );

  it('uses its whole budget, and never raises the loss', () =>
    fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...FAMILIES),
        fc.constantFrom('group', 'element'),
        fc.boolean(),
        fc.integer({ min: 4, max: 11 }),
        async (family, pattern, accelerated, sparsity) => {
          const x = blockRows({ family, rows: 60, gaps: 0.1, seed: sparsity });
          const options = { family, pattern, accelerated, sparsity, ridge: 0, screening: false };
          let last = Infinity;
          for (const maxIterations of [1, 2, 3, 8]) {
            const model = await run(x, { ...options, maxIterations });
            expect(pattern === 'group' ? model.selected.length : nonzero(model)).toBe(sparsity);
            expect(model.diagnostics.iterations).toBeLessThanOrEqual(maxIterations);
            expect(model.diagnostics.loss).toBeLessThan(last + 1e-6);
            last = model.diagnostics.loss;
          }
        },
      ),
      { numRuns: 6, seed: 1 },
    ));

  it('finds the same columns and loss with screening, from random starts and without momentum', async () => {
    const x = blockRows();
    const { objective } = (await run(x, { sparsity: 10 })).diagnostics;
    for (const variant of [{ screening: true }, { start: 'random' }, { accelerated: false }]) {
      const model = await run(x, { sparsity: 10, ...variant });
      expect(model.selected.toSorted()).toEqual(ACTIVE);
      expect(model.diagnostics.objective).toBeCloseTo(objective, 1);
    }
  });

  it('screens down to the cap, however few steps it may take', async () => {
    const model = await run(blockRows({ family: 'poisson' }), { sparsity: 3, maxIterations: 1 });
    expect([model.selected.length, model.diagnostics.converged]).toEqual([3, false]);
  });

  it.each(FAMILIES)('gives three sites the fit of one, for %s cells', async (family) => {
    const x = blockRows({ family, gaps: 0.1 });
    const [split, whole] = [
      await fit(threeSites(x), { method: 'sg-pca', dimension: 2, masks: false }),
      await run(x),
    ];
    expectClose(fitted(split, x).to1DArray(), fitted(whole, x).to1DArray(), 1e-10);
  });

  it('fits counts in the millions', async () => {
    const x = blockRows({ family: 'gaussian', rows: 60 }).map((row) =>
      row.map((v) => Math.round(Math.exp(15 + v / 5))),
    );
    const model = await run(x, { family: 'poisson', sparsity: 10 });
    expect(model.diagnostics.converged).toBe(true);
    expect(model.selected.toSorted()).toEqual(ACTIVE);
  });

  it('says when the cap leaves nothing out', async () => {
    expect(notices(await run(blockRows(), { sparsity: 50 }))).toMatch('room for only 12');
  });

  it.each([
    [{ sparsity: 1 }, /sparsity of at least 2/],
    [{ screening: true, pattern: 'element' }, /Screening drops whole columns/],
    [{ standardize: false }, /for the gaussian family/],
  ])('refuses %j', (options, message) =>
    expectRefusal(() => run(blockRows(), options), 'bad-option', message),
  );
});
