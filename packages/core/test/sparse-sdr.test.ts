import fc from 'fast-check';
import { EigenvalueDecomposition, inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { fit } from '../src/index.js';
import { fromRows, toRows } from '../src/math/linalg/dense.js';
import { positiveEigen, whitenedEigen, whitener } from '../src/math/linalg/eigen.js';
import { subspaceDistance } from '../src/math/linalg/subspace.js';
import { elasticNet, largestPenalty } from '../src/methods/sir/sparse-sdr/elastic-net.js';
import { krylovKernel } from '../src/methods/sir/sparse-sdr/krylov.js';
import { pencilOf } from '../src/math/solvers/pencil.js';
import { Random } from '../src/base/random.js';
import { sparseDirection } from '../src/fit/synthetic.js';
import { expectRefusal, mapRows, pooled, sites } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';

const run = (parts, options) => fit(parts, { method: 'sparse-sdr', masks: false, ...options });
const data = sites({ link: ([u], e) => u + 0.2 * u * u + 0.5 * e });
const twoAxes = {
  truth: [sparseDirection(6, { 0: 1 }), sparseDirection(6, { 3: 1 })],
  shift: 0,
  sizes: [300, 500],
};

const covariance = (rows) => rows.transpose().mmul(rows).div(rows.rows);
const outer = (column) => column.mmul(column.transpose());

/** Each kernel from its definition, in the columns' own units. */
function plainKernels() {
  const all = pooled(data);
  const x = new Matrix(all.x).center('column');
  const y = Matrix.columnVector(all.y).center('column');
  y.div(Math.sqrt(covariance(y).get(0, 0)));
  const metric = covariance(x);
  const precision = inverse(metric);
  const sandwich = (a) => a.mmul(precision).mmul(a);
  const weighted = (w) => x.transpose().mmul(x.clone().mulColumnVector(w)).div(x.rows);
  const cross = x.transpose().mmul(y).div(x.rows);
  const order = [...all.y.keys()].sort((i, j) => all.y[i] - all.y[j]);
  const overSlices = (term) =>
    [0, 1, 2, 3].reduce(
      (total, h) => total.add(term(x.subMatrixRow(order.slice(85 * h, 85 * h + 85))).div(4)),
      Matrix.zeros(6, 6),
    );
  const step = weighted(y).mmul(precision);
  const radius = Math.max(...new EigenvalueDecomposition(step).realEigenvalues.map(Math.abs));
  step.div(Math.max(1, 2 * radius));
  const iht = Matrix.zeros(6, 6);
  for (let k = 0, u = cross; k < 6; k++, u = step.mmul(u)) iht.add(outer(u));
  const kernels = {
    sir: overSlices((rows) => outer(Matrix.columnVector(rows.mean('column')))),
    save: overSlices((rows) => sandwich(Matrix.sub(metric, covariance(rows.center('column'))))),
    'phd-y': sandwich(weighted(y)),
    'phd-r': sandwich(weighted(Matrix.sub(y, x.mmul(precision).mmul(cross)))),
    iht,
  };
  return { metric, kernels };
}

function plainEigen(kernel, metric) {
  const { realEigenvalues: all, eigenvectorMatrix } = new EigenvalueDecomposition(
    inverse(metric).mmul(kernel),
  );
  const order = [...all.keys()].sort((i, j) => all[j] - all[i]);
  return { values: order.map((k) => all[k]), vectors: order.map((k) => eigenvectorMatrix.getColumn(k)) };
}

describe('the elastic net', () => {
  function problem(seed) {
    const random = Random.seeded(seed, 'pencil');
    const draw = (rows) => covariance(Matrix.from1DArray(rows, 5, random.normals(5 * rows)));
    const [kernel, metric] = [draw(3), draw(30)];
    const whitening = whitener(positiveEigen(fromRows(metric.to2DArray())));
    const eigen = whitenedEigen(fromRows(kernel.to2DArray()), whitening);
    return { kernel, metric, eigen, pencil: pencilOf(eigen, whitening) };
  }
  const forAll = (check) =>
    fc.assert(fc.property(fc.nat(), fc.double({ min: 0.05, max: 2, noNaN: true }), check), {
      seed: 1,
      numRuns: 10,
    });

  it('shrinks each dense direction by λ / (λ + ridge) without a lasso', () =>
    forAll((seed, ridge) => {
      const { eigen, pencil } = problem(seed);
      const expected = toRows(eigen.vectors)
        .slice(0, 2)
        .flatMap((v, k) => v.map((b) => (b * eigen.values[k]) / (eigen.values[k] + ridge)));
      expectClose(elasticNet(pencil, 2, { rho: 0, ridge }, 50).loadings.data, expected, 1e-4);
    }));

  it('never raises its objective', () =>
    forAll((seed, ridge) => {
      const { kernel, metric, pencil } = problem(seed);
      const rho = 0.2 * largestPenalty(pencil, 2);
      const objectives = [1, 2, 3, 5, 20].map((steps) => {
        const beta = new Matrix(toRows(elasticNet(pencil, 2, { rho, ridge }, steps).loadings));
        const form = (a) => beta.mmul(a).mmul(beta.transpose());
        // At the best α, tr α'Mβ is the nuclear norm of G^(−1/2) M β.
        const squares = new EigenvalueDecomposition(form(kernel.mmul(inverse(metric)).mmul(kernel)))
          .realEigenvalues;
        const nuclear = Math.sqrt(squares[0]) + Math.sqrt(squares[1]);
        return (
          form(kernel).trace() + ridge * form(metric).trace() - 2 * nuclear + rho * Matrix.abs(beta).sum()
        );
      });
      objectives.slice(1).forEach((value, i) => expect(value).toBeLessThan(objectives[i] + 1e-9));
    }));

  it('loses a direction exactly from the largest penalty on', () =>
    forAll((seed, ridge) => {
      const { pencil } = problem(seed);
      const at = (share) => elasticNet(pencil, 2, { rho: share * largestPenalty(pencil, 2), ridge }, 1);
      expect(at(1.001)).toBeUndefined();
      expect(at(0.999)).toBeDefined();
    }));
});

describe('sparse-sdr', () => {
  const { metric, kernels } = plainKernels();

  it.each(Object.keys(kernels))('is the dense %s without a penalty', async (kernel) => {
    const slices = kernel.startsWith('s') ? 4 : undefined;
    const model = await run(data, { kernel, slices, rho: 0, ridge: 1, dimension: 2 });
    const { values, vectors } = plainEigen(kernels[kernel], metric);
    expectClose(model.eigenvalues, values.slice(0, 2), 1e-6);
    expect(subspaceDistance(fromRows(model.directions), fromRows(vectors.slice(0, 2)))).toBeLessThan(1e-4);
  });

  it.each([
    ['aic', 2],
    ['bic', Math.log(340)],
  ])('keeps the least %s, with a score of variance 1', async (tune, price) => {
    const model = await run(data, { tune, slices: 4 });
    const direction = Matrix.rowVector(model.directions[0]);
    const form = (a) => direction.mmul(a).mmul(direction.transpose()).get(0, 0);
    expect(model.selected).toEqual(expect.arrayContaining(['x2', 'x5']));
    expect(form(metric)).toBeCloseTo(1, 9);
    const least = Math.min(...model.diagnostics.tuning.points.map(({ score }) => score));
    expect(least).toBeCloseTo((model.selected.length * price) / 340 - form(kernels.sir), 8);
  });

  it('gives each direction its own zeros', async () => {
    const curved = sites({ ...twoAxes, link: ([u, v], e) => Math.cos(2 * u) - 2 * Math.cos(v) + 0.2 * e });
    const { directions } = await run(curved, { kernel: 'phd-r', tune: 'bic', dimension: 2 });
    expect(directions.map((direction) => direction.flatMap((b, j) => (b ? [j] : []))).sort()).toEqual([
      [0],
      [3],
    ]);
  });

  it.each([
    ['sir', 2, ([u, v], e) => u / (0.5 + (v + 1.5) ** 2) + 0.2 * e],
    ['save', 1, ([u], e) => u * u + 0.2 * e],
    ['phd-y', 1, ([u], e) => u * u + 0.2 * e],
    ['iht', 1, ([u], e) => u + e],
    ['iht', 2, ([u, v], e) => u + u * v + 0.2 * e],
    ['iht', 0, (_, e) => e],
    ['sir', 0, (_, e) => e],
  ])('lets the tests of %s find %i directions', async (kernel, dimension, link) => {
    expect((await run(sites({ ...twoAxes, link }), { kernel, level: 0.01 })).dimension).toBe(dimension);
  });

  it("keeps IHT's powers from overflowing", () => {
    const kernel = krylovKernel(
      fromRows([
        [1e200, 0],
        [0, 0],
      ]),
      Float64Array.of(0.5, 0.5),
    );
    expectClose(kernel.data, [0.3125, 0.25, 0.25, 0.25], 1e-12);
  });

  it("fits beside a category's collinear levels", async () => {
    const model = await run(
      mapRows(data, (row, i) => row.with(0, 'abc'[i % 3])),
      { tune: 'bic' },
    );
    expect(model.selected).toEqual(['x2', 'x5']);
  });

  it('says when it stopped early', async () => {
    expect((await run(data, { maxIterations: 1 })).diagnostics.converged).toBe(false);
  });

  it('refuses what it cannot fit', async () => {
    const classes = data.map((site) => ({ ...site, y: site.y.map((y) => (y > 0 ? 'a' : 'b')) }));
    const wide = sites({ truth: [sparseDirection(40, { 0: 1 })], sizes: [30] });
    await expectRefusal(() => run(data, { rho: 50 }), 'bad-option', /rho well below/);
    await expectRefusal(() => run(data, { ridge: 0 }), 'bad-option', /ridge/);
    await expectRefusal(() => run(data, { kernel: 'iht', slices: 4 }), 'bad-option', /does not slice/);
    await expectRefusal(() => run(classes, { kernel: 'phd-r' }), 'bad-data', /numeric response/);
    await expectRefusal(() => run(classes, { dimension: 2 }), 'too-many-directions', /at most 1/);
    await expectRefusal(() => run(wide), 'too-few-rows', /more rows than columns/);
  });
});
