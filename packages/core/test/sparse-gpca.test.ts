import fc from 'fast-check';
import { EigenvalueDecomposition, inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { recordFit } from '../../../test/contract/replay.js';
import { expectRefusal, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { fit, transform } from '../src/index.js';
import { fromRows } from '../src/math/linalg/dense.js';
import { sum } from '../src/math/linalg/vector.js';
import { projectionSlopes } from '../src/methods/latent/shared/gpca/statistics.js';
import { cayleyTurn } from '../src/methods/latent/sparse-gpca/cayley.js';
import {
  BINARY,
  blocks,
  COUNTS,
  dealt,
  devianceOf,
  fittedMeans,
  fitter,
  loadingsOf,
  withGaps,
} from './support/cell-tables.js';

const run = fitter('sparse-gpca');
const BLOCKS = blocks({ family: 'poisson', rows: 80, columns: 10 });

function scad(u, knot = 0.1, a = 3.7) {
  if (u <= knot) return knot * u;
  return u <= a * knot ? (2 * a * knot * u - u * u - knot ** 2) / (2 * (a - 1)) : ((a + 1) * knot ** 2) / 2;
}

/** With a slope of 1 at zero. */
const PENALTIES = { lasso: (u) => u, scad: (u) => 10 * scad(u), 'lasso-scad': (u) => u / 2 + 5 * scad(u) };

function objective(model, x, directions = model.directions) {
  const { rho, penalty } = model.options;
  const loss = devianceOf('poisson', x, fittedMeans({ ...model, directions }, x)) / 2;
  return loss + rho * sum(directions.flat().map((u) => PENALTIES[penalty](Math.abs(u))));
}

function expectOrthonormal(model, tolerance) {
  const u = loadingsOf(model);
  expectClose(u.mmul(u.transpose()).to1DArray(), Matrix.eye(u.rows).to1DArray(), tolerance);
}

describe('generalised PCA', () => {
  it("reaches the deviance that SciPy's BFGS does from the same start, with gaps too", async () => {
    const cases = [
      [COUNTS, 'poisson', 1, 387.873001],
      [COUNTS, 'poisson', 2, 273.499323],
      [withGaps(COUNTS), 'poisson', 1, 325.234393],
      [withGaps(COUNTS), 'poisson', 2, 227.153763],
      [BINARY, 'bernoulli', 2, 132.595729],
    ];
    for (const [x, family, dimension, least] of cases) {
      const model = await run(x, { family, dimension, rho: 0 });
      expect(model.diagnostics.deviance).toBeCloseTo(least, 4);
      expect(devianceOf(family, x, fittedMeans(model, x))).toBeCloseTo(least, 4);
    }
  });

  it('is PCA of the correlations for the Gaussian family, without a step', async () => {
    const model = await run(COUNTS, { family: 'gaussian', dimension: 2, rho: 0 });
    const z = new Matrix(COUNTS).center('column').divRowVector(model.scale);
    const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(z.transpose().mmul(z).div(60));
    expect(model.diagnostics).toMatchObject({ iterations: 0, converged: true });
    expectClose(model.eigenvalues, realEigenvalues.toReversed().slice(0, 2), 1e-10);
    const u = eigenvectorMatrix.subMatrixColumn([3, 4]);
    const rebuilt = z.mmul(u).mmul(u.transpose()).mulRowVector(model.scale).addRowVector(model.center);
    expectClose(fittedMeans(model, COUNTS).flat(), rebuilt.to1DArray(), 1e-9);
  });

  it("mixes counts, levels and Gaussian columns, whatever the latter's unit", async () => {
    const mixed = (unit) =>
      COUNTS.map((row, i) => [...row.slice(1), 'ab'[BINARY[i][4]], unit * (row[0] - 0.5)]);
    const options = { dimension: 2, rho: 0, gaussian: ['x6'] };
    const [plain, converted] = [await run(mixed(1), options), await run(mixed(1000), options)];
    expect(plain.latent.families.slice(3)).toEqual(['poisson', 'bernoulli', 'gaussian']);
    expectClose(transform(converted, mixed(1000)).to1DArray(), transform(plain, mixed(1)).to1DArray(), 1e-8);
  });

  it('sums slopes that match central differences, in every family and with gaps', async () => {
    const x = withGaps(COUNTS.map((row, i) => row.with(0, BINARY[i][0])));
    const { queries, sources } = await recordFit([{ x }], { method: 'sparse-gpca', dimension: 1, rho: 0 });
    const rows = new SiteRows(sources[0], { position: 0, sites: 1, minGroupRows: 5 });
    for (const { statistic, params } of queries) if (statistic.changesState) statistic.compute(rows, params);
    const families = ['bernoulli', 'gaussian', 'poisson', 'poisson', 'poisson'];
    const point = [...Random.seeded(1, 'point').normals(15)].map((value) => 0.3 * value);
    const at = (values) =>
      projectionSlopes.compute(rows, {
        ...{ families, m: 4, intercepts: values.slice(0, 5) },
        vectors: [values.slice(5, 10), values.slice(10)],
      });
    const differences = point.map(
      (value, i) => (at(point.with(i, value + 1e-6))[0] - at(point.with(i, value - 1e-6))[0]) / 2e-6,
    );
    expectClose(at(point).subarray(1, 16), differences, 1e-5);
  });
});

describe('sparse-gpca', () => {
  it.each(Object.keys(PENALTIES))(
    'ends where no small rotation lowers the objective, with %s',
    async (penalty) => {
      const model = await run(COUNTS, { dimension: 2, rho: 30, penalty });
      expect(model.diagnostics.converged).toBe(true);
      expect(model.directions.flat()).toContain(0);
      const least = objective(model, COUNTS);
      const turned = (pair, a, b, angle) =>
        pair
          .with(a, Math.cos(angle) * pair[a] + Math.sin(angle) * pair[b])
          .with(b, Math.cos(angle) * pair[b] - Math.sin(angle) * pair[a]);
      for (const a of range(5))
        for (const b of range(a))
          for (const angle of [-1e-3, 1e-3]) {
            const directions = model.directions.map((direction) => turned(direction, a, b, angle));
            expect(objective(model, COUNTS, directions)).toBeGreaterThan(least - 1e-6);
          }
    },
  );

  it('lowers the objective at each step, and says when it was cut short', async () => {
    const x = blocks({ family: 'poisson', rows: 40, columns: 6, width: 3 });
    let last = Infinity;
    for (const maxIterations of [1, 2, 4, 1000]) {
      const model = await run(x, { dimension: 2, rho: 20, maxIterations });
      expect(model.diagnostics.converged).toBe(maxIterations === 1000);
      expectOrthonormal(model, 1e-6);
      expect(objective(model, x)).toBeLessThan(last);
      last = objective(model, x);
    }
  });

  it('keeps its loadings orthonormal at any penalty', () =>
    fc.assert(
      fc.asyncProperty(fc.nat(), fc.integer({ min: 0, max: 7 }), async (seed, power) => {
        const x = blocks({ family: 'poisson', rows: 40, columns: 6, width: 2, rank: 3, seed });
        const model = await run(x, { dimension: 3, rho: 10 ** power });
        expect(model.diagnostics.converged).toBe(true);
        expectOrthonormal(model, 1e-6);
      }),
      { numRuns: 6, seed: 1 },
    ));

  it('leaves one loading of 1 a component under a huge penalty', async () => {
    const { directions } = await run(BLOCKS, { dimension: 2, rho: 1e7 });
    expectClose(directions.flat().filter(Boolean), [1, 1], 1e-9);
  });

  it('finds the blocks by default, keeps 95% of the gain, and repeats at the chosen rho', async () => {
    const model = await run(BLOCKS);
    const supports = model.directions.map((direction) => range(10).filter((j) => direction[j] !== 0));
    expect(supports.map(String).sort()).toEqual(['0,1,2,3', '4,5,6,7']);
    const { devianceExplained, tuning, rho } = model.diagnostics;
    expect(devianceExplained).toBeGreaterThanOrEqual(0.95 * tuning.points[0].score);
    expect((await run(BLOCKS, { rho })).directions).toEqual(model.directions);
  });

  it('gives the one-site loadings on three sites', async () => {
    const options = { method: 'sparse-gpca', dimension: 2, rho: 100 };
    const [split, whole] = [await fit(dealt(BLOCKS), options), await run(BLOCKS, options)];
    expectClose(split.directions.flat(), whole.directions.flat(), 1e-12);
  });

  it('turns by the Cayley transform, and comes close to the proximal objective', async () => {
    const u = new Matrix([
      [0.6, 0.8, 0, 0],
      [0, 0, 1, 0],
    ]);
    const g = Matrix.from1DArray(2, 4, Random.seeded(1, 'slopes').normals(8));
    const half = g.transpose().mmul(u).sub(u.transpose().mmul(g)).mul(0.35);
    const rotation = inverse(Matrix.eye(4).add(half)).mmul(Matrix.eye(4).sub(half));
    const turned = cayleyTurn(fromRows(u.to2DArray()), fromRows(g.to2DArray()), 0.7);
    expectClose(turned.data, u.mmul(rotation.transpose()).to1DArray(), 1e-12);

    const options = { dimension: 2, rho: 5, maxIterations: 100 };
    const [ours, theirs] = [await run(COUNTS, options), await run(COUNTS, { ...options, solver: 'cayley' })];
    expect(objective(theirs, COUNTS) / objective(ours, COUNTS)).toBeCloseTo(1, 2);
  });

  it('points out binary columns that were taken for counts', async () => {
    const said = async (x) => notices(await run(x, { dimension: 1, rho: 0 }));
    expect(await said(BINARY)).toMatch('set family=bernoulli');
    expect(await said(BINARY.with(0, [2, 0, 0, 0, 0]))).toBe('');
  });

  it('refuses options that would do nothing, and a Gaussian column that is absent', async () => {
    const refused = (options, message, code = 'bad-option') =>
      expectRefusal(() => run(COUNTS, options), code, message);
    await refused({ knot: 0.2 }, 'needs penalty=scad');
    await refused({ penalty: 'scad', scadShare: 0.2 }, 'needs penalty=lasso-scad');
    await refused({ rho: 0, solver: 'cayley' }, 'no penalty');
    await refused({ gaussian: ['x9'] }, '"x9"', 'unknown-column');
  });
});
