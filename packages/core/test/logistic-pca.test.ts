import fc from 'fast-check';
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { recordFit, thinSums } from '../../../test/contract/replay.js';
import { expectRefusal, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { range } from '../src/base/lists.js';
import { fit, transform } from '../src/index.js';
import {
  BINARY,
  blocks,
  dealt,
  devianceOf,
  fittedMeans,
  fitter,
  loadingsOf,
  withGaps,
} from './support/cell-tables.js';

const run = fitter('logistic-pca');
const relax = fitter('convex-logistic-pca');
const BLOCKS = blocks({ family: 'bernoulli', rows: 150, columns: 8 });

const projector = (model) => loadingsOf(model).transpose().mmul(loadingsOf(model));
const deviance = async (pending) => (await pending).diagnostics.deviance;

describe('logistic-pca', () => {
  it("reaches the least deviance that SciPy's BFGS finds, with gaps too", async () => {
    const cases = [
      [BINARY, 1, 234.770568],
      [BINARY, 2, 132.595729],
      [withGaps(BINARY), 1, 197.107184],
      [withGaps(BINARY), 2, 113.106651],
    ];
    for (const [x, dimension, least] of cases) {
      const model = await run(x, { dimension });
      expect(model.diagnostics.converged).toBe(true);
      expect(model.diagnostics.deviance).toBeCloseTo(least, 4);
      expect(devianceOf('bernoulli', x, fittedMeans(model, x))).toBeCloseTo(least, 4);
    }
  });

  it("takes the paper's step with solver=mm, and ends near the same deviance", async () => {
    const x = new Matrix(BINARY);
    const t = Matrix.mul(x, 8).sub(4);
    const leading = (a) => {
      const vectors = new EigenvalueDecomposition(a, { assumeSymmetric: true }).eigenvectorMatrix;
      const u = vectors.subMatrixColumn([3, 4]);
      return u.mmul(u.transpose());
    };
    const start = leading(t.transpose().mmul(t));
    const logits = x.mean('column').map((mean) => Math.log(mean / (1 - mean)));
    const theta = t.clone().subRowVector(logits).mmul(start).addRowVector(logits);
    const chances = Matrix.pow(Matrix.exp(Matrix.mul(theta, -1)).add(1), -1);
    const z = Matrix.sub(x, chances).mul(4).add(theta);
    const intercepts = Matrix.sub(z, t.mmul(start)).mean('column');
    const [tc, zc] = [t, z].map((a) => a.clone().subRowVector(intercepts));
    const cross = tc.transpose().mmul(zc);
    const next = leading(Matrix.add(cross, cross.transpose()).sub(tc.transpose().mmul(tc)));

    const options = { dimension: 2, solver: 'mm' };
    const stepped = await run(BINARY, { ...options, maxIterations: 1 });
    expectClose(projector(stepped).to1DArray(), next.to1DArray(), 1e-9);
    expect((await deviance(run(BINARY, options))) / 132.595729).toBeCloseTo(1, 2);
  });

  it.each(['bfgs', 'mm'])(
    'never raises the deviance under %s, and says when it was cut short',
    async (solver) => {
      let last = Infinity;
      for (const maxIterations of [1, 2, 3, 4]) {
        const { diagnostics } = await run(BINARY, { dimension: 2, solver, maxIterations });
        expect(diagnostics).toMatchObject({ converged: false, iterations: maxIterations });
        expect(diagnostics.deviance).toBeLessThan(last);
        last = diagnostics.deviance;
      }
    },
  );

  it('leaves an average deviance of 2 log(1 + e^−m) with as many components as columns', async () => {
    for (const method of [run, relax]) {
      const { diagnostics } = await method(BINARY, { dimension: 5, m: 4 });
      expect(diagnostics.averageDeviance).toBeCloseTo(0.0362998558, 9);
    }
  });

  it('finds (1, 1)/√2 for two columns without main effects', async () => {
    const x = ['11', '11', '11', '11', '00', '00', '00', '10', '10', '01'].map((row) => [...row].map(Number));
    const model = await run(x, { dimension: 1, mainEffects: false, minGroupRows: 1 });
    expectClose(loadingsOf(model).to1DArray(), [Math.SQRT1_2, Math.SQRT1_2], 1e-9);
    expect(model.diagnostics.averageDeviance).toBeCloseTo(0.4413, 4);
  });

  it('gives the one-site projection on three sites', async () => {
    const options = { method: 'logistic-pca', dimension: 2 };
    const [split, whole] = [await fit(dealt(BINARY), options), await run(BINARY, options)];
    expectClose(projector(split).to1DArray(), projector(whole).to1DArray(), 1e-12);
  });

  it('has orthonormal loadings, and centred, uncorrelated scores whose variances are the eigenvalues', () =>
    fc.assert(
      fc.asyncProperty(fc.nat(), fc.integer({ min: 1, max: 3 }), async (seed, dimension) => {
        const x = blocks({ family: 'bernoulli', rows: 50, columns: 6, seed });
        const model = await run(x, { dimension });
        const [u, scores] = [loadingsOf(model), transform(model, x)];
        expectClose(u.mmul(u.transpose()).to1DArray(), Matrix.eye(dimension).to1DArray(), 1e-10);
        expectClose(scores.mean('column'), new Array(dimension).fill(0), 1e-9);
        const products = scores.transpose().mmul(scores).div(50);
        expectClose(products.to1DArray(), Matrix.diag(model.eigenvalues).to1DArray(), 1e-8);
      }),
      { numRuns: 6, seed: 1 },
    ));

  it('scores a gap as nothing, and an empty row as zero', async () => {
    const model = await run(withGaps(BINARY), { dimension: 2 });
    const scores = transform(model, [[1, null, null, null, null], new Array(5).fill(null)]).to2DArray();
    const first = model.directions.map(([loading]) => loading * (1 - model.center[0]));
    expectClose(scores.flat(), [...first, 0, 0], 1e-12);
  });

  it('picks K by each selector', async () => {
    expect((await run(BLOCKS)).dimension).toBe(2);
    expect((await run(BLOCKS, { selector: 'deviance-scree' })).dimension).toBe(2);
    const { dimension, diagnostics } = await run(BLOCKS, { selector: 'deviance-explained', explained: 0.6 });
    expect(diagnostics.devianceShares.map((share) => share > 0.6)).toEqual(
      range(dimension).map((k) => k === dimension - 1),
    );
    const noise = await run(blocks({ family: 'bernoulli', rows: 150, columns: 8, rank: 0 }));
    expect([noise.dimension, notices(noise)]).toEqual([1, expect.stringMatching('No component stands out')]);
  });

  it('picks m by held-out deviance, and sums no rare column by fold', async () => {
    const x = BLOCKS.map((row, i) => [...row.slice(0, 5), Number(i % 25 === 0)]);
    const options = { method: 'logistic-pca', dimension: 1, m: 'auto', folds: 2 };
    const model = await run(x, options);
    const { points, chosen } = model.diagnostics.tuning;
    expect(chosen).toBe(points.toSorted((a, b) => a.score - b.score)[0].value);
    expect(notices(model)).toMatch('Chose m without 1 column');
    expectClose(model.directions[0], (await run(x, { dimension: 1, m: chosen })).directions[0], 1e-8);

    const record = await recordFit([{ x }], { ...options, maxIterations: 1 });
    const byFold = record.queries.filter(({ params }) => params.part);
    expect(new Set(byFold.map(({ params }) => params.columns.join()))).toEqual(new Set(['0,1,2,3,4']));
    expect(thinSums(record)).toEqual([]);
  });

  it('keeps m where no folds are safe', async () => {
    const model = await run(BLOCKS, { dimension: 1, m: 'auto', minGroupRows: 45 });
    expect([model.diagnostics.m, notices(model)]).toEqual([4, expect.stringMatching('Kept m at 4')]);
  });

  it('refuses options that contradict each other or the data', async () => {
    const refused = (x, options, message) => expectRefusal(() => run(x, options), 'bad-option', message);
    await refused(BINARY, { folds: 3 }, 'needs m=auto');
    await refused(BINARY, { explained: 0.5 }, 'needs selector=deviance-explained');
    await refused(BINARY, { selector: 'deviance-scree', dimension: 2 }, 'fixed dimension');
    await refused(withGaps(BINARY), { solver: 'mm' }, 'takes no gaps');
  });
});

describe('convex-logistic-pca', () => {
  const relaxedMatrix = ({ latent }) => new Matrix(latent.factor).transpose().mmul(new Matrix(latent.factor));

  it("reaches NumPy's least deviance over the Fantope, at a fractional trace too", async () => {
    for (const [trace, least] of [
      [1.5, 114.656132],
      [2, 79.81882],
    ]) {
      const model = await relax(BINARY, { trace });
      expect([model.dimension, model.diagnostics.converged]).toEqual([2, true]);
      expect(model.diagnostics.deviance).toBeCloseTo(least, 3);
      expect(devianceOf('bernoulli', BINARY, fittedMeans(model, BINARY))).toBeCloseTo(least, 3);
      expect(relaxedMatrix(model).trace()).toBeCloseTo(trace, 10);
    }
  });

  it('stays in the Fantope, and brackets the fit of rank K without main effects', () =>
    fc.assert(
      fc.asyncProperty(fc.nat(), async (seed) => {
        const x = blocks({ family: 'bernoulli', rows: 50, columns: 6, seed });
        const options = { dimension: 2, mainEffects: false };
        const [model, exact] = [await relax(x, options), await deviance(run(x, options))];
        expect(model.diagnostics.relaxedDeviance).toBeLessThan(exact);
        expect(model.diagnostics.projectedDeviance).toBeGreaterThan(exact);
        const { realEigenvalues } = new EigenvalueDecomposition(relaxedMatrix(model));
        expect(realEigenvalues.filter((value) => value < -1e-10 || value > 1 + 1e-10)).toEqual([]);
      }),
      { numRuns: 4, seed: 1 },
    ));

  it.each([false, true])(
    'reports the deviance of its observed cells, fantopeProjected=%s',
    async (projected) => {
      const x = withGaps(BINARY);
      const model = await relax(x, { dimension: 2, fantopeProjected: projected });
      const { deviance, relaxedDeviance, projectedDeviance } = model.diagnostics;
      expect(deviance).toBe(projected ? projectedDeviance : relaxedDeviance);
      expect(devianceOf('bernoulli', x, fittedMeans(model, x))).toBeCloseTo(deviance, 8);
    },
  );

  it('gives the one-site matrix on three sites', async () => {
    const options = { method: 'convex-logistic-pca', dimension: 2 };
    const [split, whole] = [await fit(dealt(BINARY), options), await relax(BINARY, options)];
    expectClose(relaxedMatrix(split).to1DArray(), relaxedMatrix(whole).to1DArray(), 1e-10);
  });

  it('refuses a trace that disagrees with K or exceeds the columns', async () => {
    await expectRefusal(() => relax(BINARY, { trace: 1.5, dimension: 1 }), 'bad-option', 'fixes K at 2');
    await expectRefusal(() => relax(BINARY, { trace: 5.5 }), 'too-many-directions', '6');
  });
});
