import fc from 'fast-check';
import { EigenvalueDecomposition, Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { recordFit, thinSums } from '../../../test/contract/replay.js';
import { expectRefusal, mapRows, notices, pooled, sites } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { fit, transform } from '../src/index.js';
import { fromRows } from '../src/math/linalg/dense.js';
import { dot, sum } from '../src/math/linalg/vector.js';
import { exactPairs, track } from '../src/methods/sir/online-sparse-sir/trackers.js';
import { Random } from '../src/base/random.js';

const method = 'online-sparse-sir';
const TRACKERS = ['exact', 'ccipca', 'sgd', 'ipca', 'perturbation'];
const CUTS = [-1, 0, 1];
const truth = [[1, 0, -1, 0, 0, 0]];
const [OLD, NEW] = [1, 2].map((seed) => sites({ seed, truth }));
const run = (data, more) => fit(data, { method, masks: false, ...more });
const resume = (data, model) => fit(data, { resume: model, masks: false });

/** The estimator's parts from all rows at once, on the model's standardised columns. */
function plain(data, { center, scale }) {
  const { x, y } = pooled(data);
  const z = new Matrix(x).subRowVector(center).divRowVector(scale).center('column');
  const slices = new Matrix(
    y.map((v) => [0, 1, 2, 3].map((h) => +(CUTS.filter((cut) => cut < v).length === h))),
  );
  const d = z.transpose().mmul(slices).div(y.length);
  const eigen = new EigenvalueDecomposition(d.mmul(d.transpose()), { assumeSymmetric: true });
  const [value, vector] = [eigen.realEigenvalues[5], eigen.eigenvectorMatrix.getColumnVector(5)];
  const targets = slices.mmul(d.transpose().mmul(vector)).div(value);
  return { z, targets, value, vector, covariance: z.transpose().mmul(z).div(y.length) };
}

function expectCoefficients({ state }, expected, tolerance) {
  const [{ coefficients }] = state.sums.tracks;
  const sign = Math.sign(dot(coefficients, expected));
  expectClose(
    coefficients,
    expected.map((value) => sign * value),
    tolerance,
  );
}

describe('the gradient solver', () => {
  it.each(TRACKERS)('selects the true columns with %s, and goes on with new rows', async (eigen) => {
    const model = await resume(NEW, await run(OLD, { eigen, cuts: CUTS }));
    expect(model).toMatchObject({ dimension: 1, selected: ['x1', 'x3'] });
    const { value } = plain([...OLD, ...NEW], model);
    expect(Math.abs(model.eigenvalues[0] / value - 1)).toBeLessThan(/exact|^ipca/.test(eigen) ? 1e-3 : 0.2);
    expect(transform(model, pooled(NEW)).variance({ unbiased: false })).toBeCloseTo(1, 8);
  });

  it('takes the truncated step that the rows themselves give', async () => {
    const [rate, gravity, theta] = [2e-4, 0.3, 0.05];
    const options = { cuts: CUTS, dimension: 1, batch: 1000, learningRate: rate, gravity, theta };
    const first = await run(OLD, options);
    const step = (b, data, from) => {
      const { z, targets } = plain(data, first);
      const [x, y] = [z, targets].map((m) => new Matrix(m.to2DArray().slice(from)));
      const sign = Math.sign(x.mmul(b).dot(y)) || 1;
      const moved = x
        .transpose()
        .mmul(y.mul(sign).sub(x.mmul(b)))
        .mul(2 * rate)
        .add(b);
      const pulled = (v) => Math.sign(v) * Math.max(0, Math.abs(v) - 340 * rate * gravity);
      return moved.to1DArray().map((v) => (Math.abs(v) > theta ? v : pulled(v)));
    };
    const once = step(Matrix.zeros(6, 1), OLD, 0);
    expectCoefficients(first, once, 1e-9);
    expectCoefficients(
      await resume(NEW, first),
      step(Matrix.columnVector(once), [...OLD, ...NEW], 340),
      1e-9,
    );
  });

  it('has the kernel of all rows after any batches', () =>
    fc.assert(
      fc.asyncProperty(fc.integer({ min: 1, max: 200 }), fc.nat(99), async (batch, seed) => {
        const model = await run(OLD, { cuts: CUTS, batch, seed });
        expect(Math.min(...model.diagnostics.batches)).toBeGreaterThanOrEqual(batch);
        expect(sum(model.diagnostics.batches)).toBe(340);
        expect(model.eigenvalues[0]).toBeCloseTo(plain(OLD, model).value, 10);
      }),
      { numRuns: 4, seed: 1 },
    ));

  it('stays stable at any learning rate, in a bounded number of rounds', async () => {
    const model = await run(OLD, { learningRate: 100, dimension: 1, slices: 4 });
    expect(Math.max(...model.state.sums.tracks[0].coefficients.map(Math.abs))).toBeLessThan(5);
    expect(model.diagnostics.iterations).toBe(150);
    expect(notices(model)).toMatch(/To stay stable/);
  });

  it('thresholds the model and not the state', async () => {
    const [all, one] = await Promise.all([0, 1].map((threshold) => run(OLD, { threshold, gravity: 0 })));
    expect([all.selected.length, one.selected.length]).toEqual([6, 1]);
    expect(one.state.sums).toEqual(all.state.sums);
  });

  it('sums over no thin slice of a batch, and joins batches for a rare value', async () => {
    const small = sites({ sizes: [40, 50, 60] });
    const record = await recordFit(small, { method, batch: 1, warmUp: 1, slices: 4, dimension: 1 });
    const asked = record.queries.filter(({ statistic }) => statistic.name === 'batch-slice-sums');
    expect(asked.length).toBeGreaterThan(1);
    expect(thinSums(record)).toEqual([]);
    const rare = mapRows(OLD, (row, i) => row.with(5, Number(i < 3)));
    const model = await run(rare, { slices: 2 });
    expect(notices(model)).toMatch(/Joined \d batches/);
    const few = NEW.map(({ x, y }) => ({ x: x.slice(0, 10), y: y.slice(0, 10) }));
    await expectRefusal(async () => resume(few, await run(OLD)), 'too-few-rows', /slices has fewer than 5/);
  });
});

describe('a tracker', () => {
  it.each(TRACKERS)('%s moves to the eigenpairs of a changed kernel, and keeps their signs', (eigen) => {
    const kernel = (turn) =>
      fromRows([
        [3, turn, 0, turn],
        [-turn, 2, turn, 0],
        [0, 0, 1, 0],
      ]);
    const memory = {};
    const update = (turn, weight) => ({ deviations: kernel(turn), weight, counts: [1, 1, 1], memory });
    const start = track(
      eigen,
      exactPairs(kernel(0), 2).map(({ vector }) => ({ value: 0, vector: vector.map((v) => -v) })),
      update(0, 1),
    );
    let pairs = start;
    for (let step = 0; step < 300; step++) pairs = track(eigen, pairs, update(0.3, 0.05));
    const d = Matrix.from1DArray(3, 4, [...kernel(0.3).data]);
    const oracle = new EigenvalueDecomposition(d.transpose().mmul(d), { assumeSymmetric: true });
    expect(pairs).toHaveLength(2);
    pairs.forEach(({ value, vector }, j) => {
      expect(value).toBeCloseTo(oracle.realEigenvalues[3 - j], 1);
      expect(Math.abs(dot(vector, oracle.eigenvectorMatrix.getColumn(3 - j)))).toBeGreaterThan(0.9995);
      expect(dot(vector, start[j].vector)).toBeGreaterThan(0);
    });
  });
});

describe('the batch limit', () => {
  const options = { solver: 'gram', cuts: CUTS, dimension: 1 };

  it('is least squares on the pseudo-response of all rows without gravity', async () => {
    const model = await resume(NEW, await run(OLD, { ...options, gravity: 0 }));
    const { z, targets } = plain([...OLD, ...NEW], model);
    expectCoefficients(model, solve(z, targets).to1DArray(), 1e-7);
  });

  it("meets the lasso's conditions at the automatic gravity", async () => {
    const model = await run(OLD, options);
    const { z, targets, vector } = plain(OLD, model);
    const own = Matrix.columnVector(model.state.sums.tracks[0].coefficients);
    const b = own.mul(Math.sign(own.dot(vector)));
    const residuals = targets.sub(z.mmul(b));
    const penalty = (residuals.norm() * Math.sqrt(Math.log(6))) / 340;
    z.transpose()
      .mmul(residuals)
      .div(340)
      .to1DArray()
      .forEach((slope, j) =>
        b.get(j, 0) === 0
          ? expect(Math.abs(slope)).toBeLessThan(penalty)
          : expect(slope).toBeCloseTo(Math.sign(b.get(j, 0)) * penalty, 6),
      );
  });
});

it('finds no direction in noise, and two where there are two', async () => {
  const random = Random.seeded(1, 'noise');
  const noise = OLD.map(({ x, y }) => ({ x, y: y.map(() => random.normal()) }));
  const empty = await run(noise, { level: 0.01 });
  expect(empty.dimension).toBe(0);
  expect((await resume(sites({ truth, sizes: [900] }), empty)).dimension).toBe(1);
  const two = sites({
    sizes: [800],
    truth: [
      [1, 0, 0, 0, 0, 0],
      [0, 0, 0, 0, 1, 0],
    ],
    link: ([u, v], e) => Math.sign(u) * Math.exp(v) + 0.1 * e,
  });
  expect(await run(two)).toMatchObject({ dimension: 2, selected: ['x1', 'x5'] });
});

it('refuses options without effect, and says when gravity leaves nothing', async () => {
  await expectRefusal(() => run(OLD, { solver: 'gram', eigen: 'sgd' }), 'bad-option', /eigen has no effect/);
  await expectRefusal(() => run(OLD, { gravity: 1, gravityFactor: 2 }), 'bad-option', /gravityFactor/);
  expect(notices(await run(OLD, { gravity: 100, dimension: 1 }))).toMatch(/left nothing new/);
});
