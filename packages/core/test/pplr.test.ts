import fc from 'fast-check';
import { EigenvalueDecomposition, Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectRefusal, mapRows, notices, pooled, sites } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { maxNormProx } from '../src/methods/machines/pplr/max-scad.js';
import { fit, transform } from '../src/index.js';
import { penalizedDimension } from '../src/methods/machines/pplr/cvbic.js';
import { Random } from '../src/base/random.js';
import { scadPenalty, scadSlope } from '../src/math/special/scad.js';
import { foldLabels } from '../src/data/rows/folds.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { total } from './support/plain.js';

const data = sites({ sizes: [40, 50, 70] });
const CUTS = [-0.6, 0.7];
const run = (options, parts = data) => fit(parts, { method: 'pplr', masks: false, cuts: CUTS, ...options });
const between = (min, max) => fc.double({ min, max, noNaN: true });

const { x: raw, y } = pooled(data);
const n = y.length;
const table = new Matrix(raw);
const scales = table.standardDeviation('column', { unbiased: false });
const x = table.clone().center('column').divRowVector(scales);
const design = x.clone().addColumn(0, Array(n).fill(1));
const labels = new Matrix(y.map((value) => CUTS.map((cut) => Number(value > cut))));
const twiceCovariance = x
  .transpose()
  .mmul(x)
  .mul(2 / n)
  .addColumn(0, Array(6).fill(0))
  .addRow(0, Array(7).fill(0));

/** Of the smooth part, with a column for each cut. */
function gradient(theta, cost) {
  const residuals = new Matrix(
    design
      .mmul(theta)
      .to2DArray()
      .map((row) => row.map((f) => 1 / (1 + Math.exp(-f)))),
  ).sub(labels);
  return design
    .transpose()
    .mmul(residuals)
    .mul(cost / n)
    .add(twiceCovariance.mmul(theta));
}

/** Proximal gradient on the pooled rows, with the clipping level from sorted partial sums. */
function plainFit(rho, cost, theta = Matrix.zeros(7, 2)) {
  const rate = 1 / (5 + 0.6 * cost);
  for (let step = 0, moved = 1; step < 2000 && moved > 1e-8; step++) {
    const slopes = gradient(theta, cost);
    const next = theta.to2DArray().map((row, j) => {
      const v = row.map((value, k) => value - (j === 0 ? 4 / cost : rate) * slopes.get(j, k));
      if (j === 0) return v;
      const size = Math.max(...row.map(Math.abs));
      const radius = rate * (size <= rho ? rho : Math.max(3.7 * rho - size, 0) / 2.7);
      const sorted = v.map(Math.abs).sort((a, b) => b - a);
      const level = Math.max(0, ...sorted.map((_, m) => (total(sorted.slice(0, m + 1)) - radius) / (m + 1)));
      return v.map((value) => Math.max(-level, Math.min(level, value)));
    });
    moved = Matrix.sub(next, theta).abs().max();
    theta = new Matrix(next);
  }
  return theta;
}

function expectFit(model, theta) {
  const slopes = theta.subMatrix(1, 6, 0, 1);
  const eigen = new EigenvalueDecomposition(slopes.mmul(slopes.transpose()), { assumeSymmetric: true });
  const expected = eigen.eigenvectorMatrix.getColumn(5);
  const scores = x.mmul(Matrix.columnVector(expected));
  const factor = (Math.sign(expected[1]) * Math.sqrt(n)) / scores.norm();
  expectClose(
    model.directions[0],
    expected.map((value, j) => (factor * value) / scales[j]),
    1e-5,
  );
  expect(model.eigenvalues[0] / eigen.realEigenvalues[5]).toBeCloseTo(1, 4);
  expect(model.selected).toEqual(
    model.features.filter((_, j) => slopes.getRow(j).some((value) => value !== 0)),
  );
}

describe('SCAD', () => {
  it('has the slope of its penalty', () => {
    for (const size of [0.3, 1.4, 3.2, 5])
      expect(scadSlope(size, 1)).toBeCloseTo(
        (scadPenalty(size + 1e-6, 1) - scadPenalty(size - 1e-6, 1)) / 2e-6,
        6,
      );
    expect(scadPenalty(9, 2)).toBeCloseTo((4.7 * 4) / 2, 12);
  });

  it('takes the radius off the largest entries of a row', () => {
    expect([...maxNormProx(Float64Array.of(3, -2, 0.5), 2)]).toEqual([1.5, -1.5, 0.5]);
    const property = fc.property(fc.array(between(-5, 5), { minLength: 1 }), between(0, 12), (v, radius) => {
      const b = [...maxNormProx(Float64Array.from(v), radius)];
      const taken = total(v.map((value, k) => Math.abs(value - b[k])));
      expect(taken).toBeCloseTo(Math.min(radius, total(v.map(Math.abs))), 9);
      const level = Math.max(...b.map(Math.abs));
      b.forEach((value, k) => expect(Math.abs(value)).toBe(Math.min(level, Math.abs(v[k]))));
    });
    fc.assert(property, { seed: 1 });
  });
});

describe('pplr', () => {
  it('matches a plain solver without a penalty, on the linear part of SCAD, and beyond it', async () => {
    const start = plainFit(0, 1);
    expectFit(await run({ rho: 0, dimension: 1 }), start);
    expectFit(await run({ rho: 0.1, refit: false, dimension: 1 }), plainFit(0.1, 1, start));
    expectFit(await run({ rho: 0.2, cost: 8, refit: false, dimension: 1 }), plainFit(0.2, 8, plainFit(0, 8)));
  });

  it('tends to half the least squares slopes as the cost falls', async () => {
    const slopes = solve(x.transpose().mmul(x), x.transpose().mmul(labels)).mul(1e-5 / 2);
    const { eigenvalues } = await run({ rho: 0, cost: 1e-5, dimension: 1 });
    expect(total(eigenvalues) / slopes.norm() ** 2).toBeCloseTo(1, 4);
  });

  it('drops every column from the largest penalty on', async () => {
    const top = Math.max(...x.transpose().mmul(labels).abs().sum('row')) / n;
    expect((await run({ rho: 0.999 * top, dimension: 1 })).selected).toHaveLength(1);
    await expectRefusal(
      () => run({ rho: 1.001 * top, dimension: 1 }),
      'bad-option',
      `below ${top.toPrecision(2)}`,
    );
  });

  it.each([
    ['refit', 'held-out objective'],
    ['dcor', 'held-out distance correlation'],
    ['bic', 'BIC'],
  ])('finds the columns with tune=%s, and repeats at the rho that it chose', async (tune, criterion) => {
    const model = await run({ tune, ...(tune !== 'bic' && { folds: 2 }) });
    const { rho, tuning, converged } = model.diagnostics;
    expect([model.dimension, tuning.criterion, converged]).toEqual([1, criterion, true]);
    expect(model.diagnostics.importance.slice(0, 2).map(({ column }) => column)).toEqual(['x2', 'x5']);
    expect(model.selected.length).toBeLessThan(5);
    const scores = tuning.points.map(({ score }) => score);
    const best = (tune === 'dcor' ? Math.max : Math.min)(...scores);
    expect(tuning.points.find(({ score }) => Math.abs(score - best) < 1e-8).value).toBe(rho);
    const again = await run(tune === 'dcor' ? { rho, refit: false } : { rho: 0, features: model.selected });
    expectClose(again.directions[0].filter(Boolean), model.directions[0].filter(Boolean), 1e-7);
    expect(model.diagnostics.rounds).toBeLessThan(45);
  });

  it('scores a penalty by the held-out objective of fits that never saw those rows', async () => {
    const model = await run({ folds: 2, features: ['x2'], seed: 3 });
    const column = x.getColumn(1);
    const rows = new SiteRows(memorySource(n, [Float64Array.from(column)], []), {
      position: 0,
      sites: 1,
      minGroupRows: 5,
    });
    rows.standardize({ pooling: 'pooled', columns: [0], means: [0], scales: [1] });
    const folds = foldLabels(rows, { seed: Random.seeded(3, 'penalty').below(2 ** 30), count: 2 });
    const heldOut = (fold, cut) => {
      const [training, held] = [1 - fold, fold].map((f) => [...y.keys()].filter((i) => folds[i] === f));
      const mean = (among, term) => total(among.map(term)) / among.length;
      const center = mean(training, (i) => column[i]);
      const z = column.map((value) => value - center);
      let [a, b] = [0, 0];
      const residual = (i) => 1 / (1 + Math.exp(-a - b * z[i])) - Number(y[i] > cut);
      for (let step = 0; step < 60; step++)
        [a, b] = [
          a - 4 * mean(training, residual),
          b - mean(training, (i) => (2 * b * z[i] + residual(i)) * z[i]) / 3,
        ];
      return mean(held, (i) => (b * z[i]) ** 2 - Math.log(1 - Math.abs(residual(i))));
    };
    const expected = total([0, 1].flatMap((fold) => CUTS.map((cut) => heldOut(fold, cut)))) / 2;
    expect(model.diagnostics.tuning.points.at(-1).score).toBeCloseTo(expected, 8);
  });

  it('finds a symmetric effect with a kernel, which takes no penalty', async () => {
    const bowl = data.map((site) => ({ ...site, y: site.x.map((row) => row[1] ** 2 - 1) }));
    const model = await run({ kernel: 'polynomial', features: ['x1', 'x2'], dimension: 1 }, bowl);
    expect(notices(model)).toMatch(/no penalty was applied/);
    const [left, middle, right] = transform(
      model,
      [-2, 0, 2].map((x2) => [0, x2]),
    ).to1DArray();
    expect((left - middle) * (right - middle)).toBeGreaterThan(1);
  });

  it('falls back where folds or halves would be too small', async () => {
    const model = await run({ selector: 'cvbic', minGroupRows: 30 });
    expect(notices(model)).toMatch(/the ladle chose K[^]*BIC chose the penalty/);
    expect(model.selected).toEqual(['x2', 'x5']);
  });

  it('picks K by the cross-validated BIC', async () => {
    // The price of a direction is 0.5 × 4 × ln 100 / 10 = 0.92.
    expect(penalizedDimension(Float64Array.of(4, 0.93, 0.91), 100, 0.5)).toBe(2);
    expect(penalizedDimension(Float64Array.of(4, 3), 100, 50)).toBe(1);
    // Three classes, of which the third is set apart by a second column.
    const classes = data.map((site) => ({
      ...site,
      y: site.x.map((row) => (row[0] > 0.6 ? 'a' : row[3] > 0 ? 'b' : 'c')),
    }));
    const options = { selector: 'cvbic', rho: 0 };
    expect((await run({ ...options, cuts: undefined }, classes)).dimension).toBe(2);
    expect((await run(options)).dimension).toBe(1);
  });

  it('compares classes in pairs, whatever their names, beside a category', async () => {
    const named = (names) =>
      mapRows(data, (row, i) => row.with(0, 'abc'[i % 3])).map((site) => ({
        ...site,
        y: site.y.map((value) => names[CUTS.filter((cut) => value > cut).length]),
      }));
    const options = { cuts: undefined, tune: 'bic', dimension: 1 };
    const [first, second] = [await run(options, named('pqr')), await run(options, named('qpr'))];
    expect(first.selected).toEqual(['x2', 'x5']);
    expectClose(second.directions[0], first.directions[0], 1e-7);
  });

  it('says when it ran out of steps', async () => {
    expect((await run({ rho: 0.1, maxIterations: 2, dimension: 1 })).diagnostics.converged).toBe(false);
  });

  it.each([
    [{ rho: 0.1, tune: 'dcor' }, /set rho=auto/],
    [{ rho: 0, folds: 3 }, /set rho=auto/],
    [{ rho: 0, refit: true }, /nothing to refit/],
    [{ tune: 'bic', folds: 3 }, /uses no folds/],
    [{ selector: 'cvbic', folds: 3 }, /its splits/],
    [{ selector: 'cvbic', resampling: 'groups' }, /selector=ladle/],
    [{ kernel: 'gaussian', rho: 0.1 }, /mixes the columns/],
    [{ rho: 9 }, /fewer than 1 independent/],
  ])('refuses %j', (options, message) => expectRefusal(() => run(options), 'bad-option', message));

  it('refuses more directions than cuts', () =>
    expectRefusal(() => run({ dimension: 3 }), 'too-many-directions', /at most 2/));
});
