import { EigenvalueDecomposition, Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { fit } from '../src/index.js';
import { fromRows } from '../src/math/linalg/dense.js';
import { subspaceDistance } from '../src/math/linalg/subspace.js';
import { estimationError } from '../src/fit/synthetic.js';
import { mapRows, pooled, sites, TRUTH } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { total } from './support/plain.js';

const data = sites({ link: ([u], e) => u + 0.5 * u * u + 0.5 * e });
const { x, y } = pooled(data);
const n = y.length;

const covariance = (rows) =>
  rows.clone().center('column').transpose().mmul(rows.clone().center('column')).div(rows.rows);

function eigen(matrix, size = (value) => value) {
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(matrix, {
    assumeSymmetric: true,
  });
  const order = [...realEigenvalues.keys()].sort(
    (i, j) => size(realEigenvalues[j]) - size(realEigenvalues[i]),
  );
  return {
    values: order.map((i) => size(realEigenvalues[i])),
    vectors: eigenvectorMatrix.subMatrixColumn(order),
  };
}

// The textbook forms, on the pooled and whitened rows.
const spectrum = eigen(covariance(new Matrix(x)));
const whitening = spectrum.vectors.mmul(Matrix.diag(spectrum.values.map((value) => value ** -0.5)));
const z = new Matrix(x).center('column').mmul(whitening);
const byResponse = [...y.keys()].sort((i, j) => y[i] - y[j]);
const slices = [0, 1, 2, 3].map((h) => z.subMatrixRow(byResponse.slice((h * n) / 4, ((h + 1) * n) / 4)));
const averaged = (term) =>
  slices
    .map(term)
    .reduce((a, b) => a.add(b))
    .div(4);

function expectFit(model, { values, vectors }, toColumns = whitening) {
  expect(model.directions).not.toEqual([]);
  expectClose(model.eigenvalues, values.slice(0, model.eigenvalues.length), 1e-10);
  model.directions.forEach((direction, k) => {
    const expected = toColumns.mmul(vectors).getColumn(k);
    const sign = Math.sign(expected[0] * direction[0]);
    expectClose(
      direction,
      expected.map((value) => sign * value),
      1e-9,
    );
  });
}

describe('over three sites, against the textbook formula on the pooled rows', () => {
  it('sir', async () => {
    const model = await fit(data, { method: 'sir', slices: 4, dimension: 2 });
    const expected = eigen(
      averaged((slice) =>
        Matrix.columnVector(slice.mean('column')).mmul(Matrix.rowVector(slice.mean('column'))),
      ),
    );
    expectFit(model, expected);
    expect(model.diagnostics.tests.map(({ df }) => df)).toEqual([18, 10, 4]);
    expectClose(
      model.diagnostics.tests.map(({ statistic }) => statistic),
      [0, 1, 2].map((k) => n * total(expected.values.slice(k))),
      1e-8,
    );
  });

  it('save', async () => {
    const model = await fit(data, { method: 'save', slices: 4, dimension: 2 });
    const departure = (slice) => Matrix.eye(6).sub(covariance(slice));
    const expected = eigen(averaged((slice) => departure(slice).mmul(departure(slice))));
    expectFit(model, expected);
    const rest = expected.vectors.subMatrix(0, 5, 1, 5);
    const statistic =
      (n / 2) * averaged((slice) => rest.transpose().mmul(departure(slice)).mmul(rest).pow(2)).sum();
    expect(model.diagnostics.tests[1]).toMatchObject({ statistic: expect.closeTo(statistic, 8), df: 45 });
  });

  it.each(['residuals', 'response'])('phd on %s', async (weights) => {
    const model = await fit(data, { method: 'phd', weights, dimension: 2 });
    const response = Matrix.columnVector(y).center();
    response.div(response.norm() / Math.sqrt(n));
    const r = weights === 'response' ? response : response.clone().sub(z.mmul(solve(z, response)));
    const expected = eigen(z.clone().mulColumnVector(r).transpose().mmul(z).div(n), Math.abs);
    expectFit(model, expected);
    const statistic = (n * total(expected.values.slice(1).map((value) => value ** 2))) / ((2 * r.dot(r)) / n);
    expect(model.diagnostics.tests[1]).toMatchObject({ statistic: expect.closeTo(statistic, 8), df: 15 });
  });

  it.each(['secure-sum', 'fedsvd'])('pca by %s', async (aggregation) => {
    expectFit(
      await fit(data, { method: 'pca', standardize: false, dimension: 3, aggregation }),
      spectrum,
      Matrix.eye(6),
    );
    const inverseScales = Matrix.diag(
      covariance(new Matrix(x))
        .diag()
        .map((variance) => variance ** -0.5),
    );
    const correlation = inverseScales.mmul(covariance(new Matrix(x))).mmul(inverseScales);
    expectFit(
      await fit(data, { method: 'pca', dimension: 3, aggregation }),
      eigen(correlation),
      inverseScales,
    );
  });
});

describe('choosing K', () => {
  const large = (link) => sites({ link, sizes: [300, 400, 500], shift: 0 });

  it.each(['pooled', 'within'])(
    'save and phd find a symmetric effect that sir cannot, with %s slices',
    async (pooling) => {
      const symmetric = large(([u], e) => u * u + e);
      expect((await fit(symmetric, { method: 'sir', pooling, level: 0.001 })).dimension).toBe(0);
      for (const method of ['save', 'phd']) {
        expect(estimationError(await fit(symmetric, { method, pooling, level: 0.001 }), TRUTH)).toBeLessThan(
          0.3,
        );
      }
    },
  );

  it('pca keeps the components that stand out', async () => {
    const factors = mapRows(sites({ correlation: 0, shift: 0 }), (row) =>
      row.map((value, j) => row[j % 2] + 0.2 * value),
    );
    expect((await fit(factors, { method: 'pca' })).dimension).toBe(2);
  });
});

describe('pooling=within', () => {
  it.each(['sir', 'save', 'phd', 'pca'])("%s ignores shifts in a site's means", async (method) => {
    const shifted = mapRows(data, (row, _, site) => row.map((value, j) => value + 7 * site * j));
    const [a, b] = await Promise.all(
      [data, shifted].map((parts) => fit(parts, { method, pooling: 'within', dimension: 1 })),
    );
    expect(subspaceDistance(fromRows(a.directions), fromRows(b.directions))).toBeLessThan(1e-9);
  });
});

describe('FedSVD', () => {
  it('takes sites with fewer rows than columns', async () => {
    const wide = sites({ sizes: [10, 13, 24], truth: [Array(60).fill(0)] });
    const [a, b] = await Promise.all(
      ['secure-sum', 'fedsvd'].map((aggregation) => fit(wide, { method: 'pca', dimension: 3, aggregation })),
    );
    expect(a.eigenvalues).toHaveLength(46);
    expectClose(b.eigenvalues, a.eigenvalues, 1e-10);
    expectClose(b.directions.flat(), a.directions.flat(), 1e-9);
  });
});
