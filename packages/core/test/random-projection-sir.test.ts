import fc from 'fast-check';
import { EigenvalueDecomposition, inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { fit } from '../src/index.js';
import { fromRows } from '../src/math/linalg/dense.js';
import { vote } from '../src/methods/sir/random-projection-sir/search.js';
import { SubsetSolver } from '../src/methods/sir/random-projection-sir/subsets.js';
import { Random } from '../src/base/random.js';
import { balancedGram } from '../src/methods/sir/random-projection-sir/statistics.js';
import { sparseDirection } from '../src/fit/synthetic.js';
import { expectRefusal, loadings, mapRows, notices, pooled, sites } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { total } from './support/plain.js';

const SMALL = { groups: 30, groupSize: 10 };
const run = (parts, options) =>
  fit(parts, {
    method: 'random-projection-sir',
    masks: false,
    ...SMALL,
    ...(options?.reweight !== false && { secondGroups: 30, secondGroupSize: 10 }),
    ...options,
  });
const data = sites();

const covariance = (rows) => rows.transpose().mmul(rows).div(rows.rows);

/** With v'Sv = 1. */
function plainEigen(kernel, metric) {
  const { realEigenvalues: all, eigenvectorMatrix } = new EigenvalueDecomposition(
    inverse(metric).mmul(kernel),
  );
  const order = [...all.keys()].sort((i, j) => all[j] - all[i]);
  const unit = (v) => v.div(Math.sqrt(v.transpose().mmul(metric).mmul(v).get(0, 0))).to1DArray();
  return {
    values: order.map((k) => all[k]),
    vectors: order.map((k) => unit(eigenvectorMatrix.getColumnVector(k))),
  };
}

function problem(seed) {
  const random = Random.seeded(seed, 'moments');
  const metric = covariance(Matrix.from1DArray(30, 6, random.normals(180)));
  const factor = Matrix.from1DArray(6, 5, random.normals(30));
  const kernel = factor.mmul(factor.transpose());
  const [ourMetric, ourFactor, ourKernel] = [metric, factor, kernel].map((a) => fromRows(a.to2DArray()));
  return {
    moments: { covariance: ourMetric, factor: ourFactor },
    kernel: ourKernel,
    on: (subset) => plainEigen(kernel.selection(subset, subset), metric.selection(subset, subset)),
  };
}

describe('the search', () => {
  it('scores a subset by its top eigenvalues, and never bounds them too low', () => {
    const subsets = fc.shuffledSubarray([0, 1, 2, 3, 4, 5], { minLength: 3 });
    const check = (seed, subset, dimension, whole) => {
      const { moments, kernel, on } = problem(seed);
      const solver = new SubsetSolver(whole ? { ...moments, kernel } : moments, 6);
      const expected = total(on(subset).values.slice(0, dimension));
      expect(solver.score([5, 4, 3, 2, 1, 0], dimension, Infinity)).toBeGreaterThan(expected - 1e-9);
      expect(solver.score(subset, dimension, Infinity)).toBeGreaterThan(expected - 1e-9);
      expect(solver.score(subset, dimension, expected - 1e-6)).toBeCloseTo(expected, 8);
    };
    fc.assert(fc.property(fc.nat(), subsets, fc.integer({ min: 1, max: 3 }), fc.boolean(), check), {
      seed: 1,
      numRuns: 40,
    });
  });

  it("weighs the best subset's columns by their squared loadings and the eigengaps", () => {
    const { moments, on } = problem(1);
    const all = [0, 1, 2, 3, 4, 5];
    const fits = all
      .map((left) => all.filter((j) => j !== left))
      .map((subset) => ({ subset, ...on(subset) }));
    const [{ subset, values, vectors }] = fits.sort(
      (a, b) => b.values[0] + b.values[1] - a.values[0] - a.values[1],
    );
    const weight = (i) =>
      i < 0 ? 0 : total([0, 1].map((k) => (values[k] - values[2]) * vectors[k][i] ** 2));
    const weights = vote(
      moments,
      all,
      { groups: 2, groupSize: 100, size: 5, dimension: 2 },
      Random.seeded(1, 'vote'),
    );
    expectClose(
      weights,
      all.map((j) => weight(subset.indexOf(j))),
      1e-8,
    );
  });
});

describe('random-projection-sir', () => {
  it('is SIR when it keeps every column', async () => {
    const sir = await fit(data, { method: 'sir', dimension: 2, masks: false });
    const model = await run(data, { sparsity: 6, dimension: 2, seed: 5 });
    expectClose(loadings(model), loadings(sir), 1e-8);
    expectClose(model.eigenvalues, sir.eigenvalues, 1e-10);
  });

  it.each([
    ['equal', { slices: 2 }],
    ['unequal', { cuts: [1] }],
  ])('takes the within-slice kernel of %s slices from its definition', async (_, slicing) => {
    const { x, y } = pooled(data);
    const cut = slicing.cuts?.[0] ?? y.toSorted((a, b) => a - b)[169];
    const over = (keep) => covariance(new Matrix(x.filter((_, i) => keep(y[i]))).center('column'));
    const metric = over(() => true);
    const within = over((value) => value <= cut)
      .add(over((value) => value > cut))
      .div(2);
    const { values, vectors } = plainEigen(Matrix.sub(metric, within), metric);
    const model = await run(data, { kernel: 'within-slice', sparsity: 6, dimension: 1, ...slicing });
    expect(model.eigenvalues[0]).toBeCloseTo(values[0], 9);
    expectClose(model.directions[0].map(Math.abs), vectors[0].map(Math.abs), 1e-8);
  });

  it.each([
    ['aic', 2],
    ['bic', Math.log(340)],
  ])('scores each sparsity by %s', async (tune, price) => {
    const { points, chosen } = (await run(data, { tune, dimension: 2 })).diagnostics.tuning;
    const traces = [];
    expect(points.length).toBeGreaterThan(1);
    for (const { value, score } of points) {
      const { selected, eigenvalues } = await run(data, { sparsity: value, dimension: 2 });
      traces.push(eigenvalues[0] + eigenvalues[1]);
      expect(selected).toHaveLength(value);
      expect(score).toBeCloseTo((price / 340) * (value - 2) * 2 - Math.log(traces.at(-1)), 9);
    }
    expect(traces).toEqual(traces.toSorted((a, b) => a - b));
    expect(chosen).toBe(points.toSorted((a, b) => a.score - b.score)[0].value);
  });

  it.each([true, false])(
    'finds three columns among more than the rows, with reweight=%s',
    async (reweight) => {
      const truth = [sparseDirection(110, { 3: 1, 40: -1, 77: 1 })];
      const wide = sites({ truth, sizes: [40, 60], shift: 0, link: ([u], e) => u + 0.2 * e });
      const model = await run(wide, { reweight, groups: 60, dimension: 1, sparsity: 3 });
      expect(model.selected).toEqual(['x4', 'x41', 'x78']);
      expect(
        model.diagnostics.importance
          .slice(0, 3)
          .map(({ column }) => column)
          .sort(),
      ).toEqual(model.selected);
    },
  );

  it.each([
    [0, (_, e) => e],
    [1, ([u], e) => u + e],
    [2, ([u, v], e) => Math.exp(u) * Math.sign(v) + 0.2 * e],
  ])('finds %i directions', async (dimension, link) => {
    const truth = [sparseDirection(20, { 0: 1, 1: 1 }), sparseDirection(20, { 9: 1 })];
    const model = await run(sites({ truth, shift: 0, link }));
    expect(model.dimension).toBe(dimension);
    expect(/unrelated/.test(notices(model))).toBe(dimension === 0);
  });

  it('passes over a level that the other levels determine', async () => {
    const levels = mapRows(data, (row, i) => row.with(0, 'abc'[i % 3]));
    const { selected } = await run(levels, { sparsity: 7 });
    expect(selected.filter((name) => name.startsWith('x1='))).toHaveLength(2);
    await expectRefusal(() => run(levels, { sparsity: 8 }), 'bad-option', /span only 7/);
  });

  it('says when the criterion stops at its limit', async () => {
    expect(notices(await run(data, { maxSparsity: 1 }))).toMatch(/the most that it tried/);
    expect(notices(await run(data))).not.toMatch(/the most that it tried/);
  });

  it.each([
    [{ reweight: false, shortlist: 4 }, /needs reweight=true/],
    [{ sparsity: 2, maxSparsity: 4 }, /limits a criterion/],
    [{ sparsity: 2, tune: 'aic' }, /picks the sparsity/],
    [{ sparsity: 7 }, /only 6 of the columns/],
    [{ subsetSize: 5, shortlist: 4 }, /more than the shortlist/],
    [{ sparsity: 1, dimension: 2 }, /too few columns for 2/],
  ])('refuses %j', (options, message) => expectRefusal(() => run(data, options), 'bad-option', message));

  it('refuses a fit that would interpolate, and a table too wide for its covariance', async () => {
    const table = (columns) => sites({ truth: [sparseDirection(columns, { 0: 1 })], sizes: [20] });
    await expectRefusal(() => run(table(30), { sparsity: 19, slices: 2 }), 'too-few-rows', /only 18 columns/);
    await expectRefusal(() => run(table(5001)), 'too-large', /5000 columns/);
  });

  it('takes a count for each slice', () => {
    const params = { columns: [0], total: 20, slicing: { cuts: [0], slices: [0, 1] } };
    expect(balancedGram.params.safeParse({ ...params, counts: [5, 15] }).success).toBe(true);
    expect(balancedGram.params.safeParse({ ...params, counts: [20] }).success).toBe(false);
  });
});
