import fc from 'fast-check';
import { Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectRefusal, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { fit, transform } from '../src/index.js';
import { Random } from '../src/base/random.js';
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

const [n, rho] = [120, 0.008];
const [x, gapped] = [blockRows(), blockRows({ gaps: 0.1 })];
const run = (options, rows = x) =>
  fit({ x: rows }, { method: 'sparse-logistic-pca', masks: false, ...options });
const PAPER = { dimension: 2, rho, ridge: 0 };
const absolute = (values) => total(values.map(Math.abs));

describe('sparse-logistic-pca at a given penalty', () => {
  it.each([
    ['all cells', x],
    ['the observed cells', gapped],
  ])("reaches the minimum of the paper's iteration on %s", async (_, rows) => {
    const threshold = (free) =>
      new Matrix(
        free.to2DArray().map((row) => row.map((c) => Math.sign(c) * Math.max(0, Math.abs(c) - 4 * n * rho))),
      );
    const plain = plainFactors(rows, { family: 'bernoulli', rank: 2, step: 4, threshold, iterations: 80 });
    const objective = plain.loss + n * rho * absolute(plain.loadings.to1DArray());
    for (const bound of ['uniform', 'tight']) {
      const model = await run({ ...PAPER, bound }, rows);
      expect(model.diagnostics.converged).toBe(true);
      expect(model.diagnostics.objective).toBeCloseTo(objective, 1);
      expectClose(thetaOf(model, transform(model, { x: rows })).to1DArray(), plain.theta.to1DArray(), 0.05);
    }
  });

  it('gives the training rows centred, orthonormal scores, under a penalty of n λ ‖b‖₁', async () => {
    for (const link of ['logit', 'probit']) {
      const model = await run({ ...PAPER, link }, gapped);
      const scores = transform(model, { x: gapped });
      expectClose(scores.mean('column'), [0, 0], 2e-3);
      expectClose(scores.transpose().mmul(scores).div(n).to1DArray(), [1, 0, 0, 1], 5e-3);
      // The paper's scores are ours over √n, and its loadings ours times √n.
      model.directions.forEach((direction, k) =>
        expect(
          Math.abs(model.latent.penalty[k][k] / (rho * Math.sqrt(n) * absolute(direction)) - 1),
        ).toBeLessThan(0.02),
      );
    }
  });

  it.each(['uniform', 'tight'])('is stationary under the ridge too, with the %s bound', async (bound) => {
    const model = await run({ ...PAPER, ridge: 0.2, bound }, gapped);
    const scores = transform(model, { x: gapped });
    const theta = thetaOf(model, scores);
    const slopes = scores
      .transpose()
      .mmul(residualsOf(gapped, theta, 'bernoulli'))
      .div(n);
    const weight = rho * Math.sqrt(n);
    observedMeans(gapped).forEach((mean, j) => {
      const ridge = (0.2 * mean * (1 - mean) * gapped.filter((row) => row[j] !== null).length) / n;
      model.directions.forEach(({ [j]: b }, k) =>
        b === 0
          ? expect(Math.abs(slopes.get(k, j))).toBeLessThan(weight + 1e-3)
          : expect(slopes.get(k, j)).toBeCloseTo(weight * Math.sign(b) + ridge * b, 2),
      );
    });
    expect(model.diagnostics.loss / lossOf(gapped, theta, 'bernoulli')).toBeCloseTo(1, 3);
  });

  it('never raises its objective', () =>
    fc.assert(
      fc.asyncProperty(fc.nat(999), fc.constantFrom('logit', 'probit'), async (seed, link) => {
        const rows = blockRows({ rows: 60, gaps: 0.1, seed });
        const objectives = [];
        for (const maxIterations of [1, 2, 3, 6])
          objectives.push((await run({ ...PAPER, link, maxIterations }, rows)).diagnostics.objective);
        expect(objectives).toEqual(objectives.toSorted((a, b) => b - a));
      }),
      { numRuns: 4, seed: 1 },
    ));

  it('leaves a column without loadings at its mean, and refuses a penalty that leaves none', async () => {
    const [model, probit] = [
      await run(PAPER, gapped),
      await run({ ...PAPER, link: 'probit', rho: 0.015 }, gapped),
    ];
    const mean = observedMeans(gapped)[11];
    expect([...model.selected, ...probit.selected]).not.toContain('x12');
    expect(model.latent.intercepts[11]).toBeCloseTo(Math.log(mean / (1 - mean)), 6);
    // Near one half, the normal quantile is this multiple of the logit.
    expect(probit.latent.intercepts[11] / model.latent.intercepts[11]).toBeCloseTo(Math.sqrt(Math.PI / 8), 2);
    await expectRefusal(() => run({ ...PAPER, rho: 1 }), 'bad-option', /leaves no loading/);
  });

  it('drops a component that has vanished, and says so', async () => {
    const model = await run({ ...PAPER, rho: 0.038 }, blockRows({ strengths: [12], width: 12 }));
    expect(model.dimension).toBe(1);
    expect(notices(model)).toMatch('Only 1 component of 2');
  });

  it('stops the unpenalised fit at 100 steps, unconverged, with orthogonal loadings', async () => {
    const { diagnostics, directions, selected } = await run({ ...PAPER, rho: 0 });
    expect(diagnostics).toMatchObject({ iterations: 100, converged: false });
    expect(selected).toHaveLength(12);
    expect(total(directions[0].map((b, j) => b * directions[1][j]))).toBeCloseTo(0, 8);
  });

  it('gives three sites the fit of one', async () => {
    const options = { method: 'sparse-logistic-pca', ...PAPER };
    const [split, whole] = [await fit(threeSites(gapped), options), await run(PAPER, gapped)];
    expectClose(split.directions.flat(), whole.directions.flat(), 1e-10);
    expectClose(split.latent.intercepts, whole.latent.intercepts, 1e-10);
  });
});

describe('sparse-logistic-pca', () => {
  it('takes the penalty of least BIC', async () => {
    const { diagnostics, directions } = await run({ dimension: 2 });
    const { points, chosen } = diagnostics.tuning;
    const parameters = 12 + 2 * n + directions.flat().filter((b) => b !== 0).length;
    const least = Math.min(...points.map(({ score }) => score));
    expect(least).toBeCloseTo(2 * diagnostics.loss + Math.log(n) * parameters, 6);
    expect((await run({ dimension: 2, rho: chosen })).directions).toEqual(directions);
  });

  it("finds two components by the paper's three searches", async () => {
    const rows = blockRows({ rows: 30, columns: 40, width: 18, strengths: [8, 6] });
    const model = await run({ selector: 'bic', ridge: 0 }, rows);
    expect(model.dimension).toBe(2);
    expect(model.diagnostics.ranks.length).toBeGreaterThan(2);
  });

  it('mixes in Gaussian columns, whatever their units', async () => {
    const random = Random.seeded(1, 'mixed');
    const mixed = x.map((row) => [...row, ...[0, 1, 2, 5, 6, 7].map((j) => 2 * row[j] + random.normal())]);
    const converted = mixed.map((row) => row.with(12, 1e6 * (row[12] + 3)).with(13, row[13] / 1e4));
    const places = [12, 13, 14, 15, 16, 17];
    const options = { ...PAPER, gaussian: places.map((j) => `x${j + 1}`) };
    const [model, other] = [await run(options, mixed), await run(options, converted)];
    const scores = transform(model, { x: mixed });
    expectClose(transform(other, { x: converted }).to1DArray(), scores.to1DArray(), 1e-8);
    expectClose(scores.transpose().mmul(scores).div(n).to1DArray(), [1, 0, 0, 1], 5e-3);
    const errors = new Matrix(mixed).sub(thetaOf(model, scores)).divRowVector(model.scale);
    const variance = errors.subMatrixColumn(places).pow(2).mean();
    for (const j of places) expect(model.latent.variances[j] / model.scale[j] ** 2).toBeCloseTo(variance, 2);
    const lone = await run(
      { ...PAPER, gaussian: ['x13'] },
      mixed.map((row) => row.slice(0, 13)),
    );
    expect(notices(lone)).toMatch('residual variance was held');
  });

  it.each([
    [{ bound: 'tight', link: 'probit' }, /tight bound/],
    [{ bound: 'tight', gaussian: ['x1'] }, /tight bound/],
    [{ tune: 'bic', rho }, /tune=bic chooses rho/],
    [{ selector: 'bic', dimension: 2 }, /selector=bic chooses the dimension/],
    [{ ridge: -1 }, /ridge/],
  ])('refuses %j', (options, message) => expectRefusal(() => run(options), 'bad-option', message));
});
