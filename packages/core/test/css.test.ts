import fc from 'fast-check';
import { Matrix, SingularValueDecomposition, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { fit, transform } from '../src/index.js';
import { addScaled, fromRows, identity, pickRows, toRows, transpose } from '../src/math/linalg/dense.js';
import { lq } from '../src/math/linalg/qr.js';
import { subspaceDistance } from '../src/math/linalg/subspace.js';
import { descend } from '../src/methods/nonlinear/css/descent.js';
import { evaluate } from '../src/methods/nonlinear/css/evaluation.js';
import { quadraticKernel } from '../src/methods/nonlinear/css/start.js';
import { Random } from '../src/base/random.js';
import { slopeProducts } from '../src/methods/nonlinear/css/local-slopes.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { indexMoments } from '../src/methods/nonlinear/css/statistics.js';
import { expectRefusal, loadings, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';

const run = (parts, options) => fit(parts, { method: 'css', masks: false, ...options });

/** Two sites, at which x2 follows the square of x1. */
function curved(rows, link, columns = 4) {
  const random = Random.seeded(rows, 'css');
  const x = Array.from({ length: rows }, () => [...random.normals(columns)]).map((row) =>
    row.with(1, row[0] ** 2 + 0.5 * row[1]),
  );
  const y = x.map((row) => link(row, random.normal()));
  return [0, 1].map((site) => ({
    x: x.filter((_, i) => i % 2 === site),
    y: y.filter((_, i) => i % 2 === site),
  }));
}
const single = ([u], e) => Math.exp(u / 2) + 0.2 * e;
const double = ([u, , v], e) => u / (0.5 + (v + 1.5) ** 2) + 0.1 * e;
const small = curved(120, double);

function squaredCorrelation(model, { x }) {
  const [a, b] = [transform(model, { x }).getColumn(0), x.map(([u]) => u)].map((values) =>
    Matrix.columnVector(values).center('column'),
  );
  return a.dot(b) ** 2 / (a.dot(a) * b.dot(b));
}

describe('the loss', () => {
  const random = Random.seeded(1, 'loss');
  // More rows than a statistic reads at once.
  const total = 600;
  const skewed = Matrix.from1DArray(
    total,
    4,
    random.normals(4 * total).map((value) => Math.exp(value / 2)),
  );
  const z = new SingularValueDecomposition(skewed.center('column')).leftSingularVectors.mul(Math.sqrt(total));
  const y = z.to2DArray().map(([a, b]) => Math.tanh(a + b * b) + 0.2 * random.normal());
  const h = new Matrix(y.map((value) => [value, value ** 2, value ** 3]));
  const columns = [0, 1, 2, 3];
  const federationOf = (response) => {
    const source = memorySource(
      total,
      columns.map((j) => Float64Array.from(z.getColumn(j))),
      [Float64Array.from(response)],
    );
    const frame = { pooling: 'pooled', columns, means: [0, 0, 0, 0], scales: [1, 1, 1, 1] };
    const rows = new SiteRows(source, { position: 0, sites: 1, minGroupRows: 5 }).standardize(frame);
    return { sum: async (statistic, params) => statistic.compute(rows, statistic.params.parse(params)) };
  };
  const federation = federationOf(y);
  const problem = {
    ...{ columns, total, whitening: toRows(identity(4)), degree: 3 },
    response: { features: { mean: 0, scale: 1, degree: 3 }, weights: toRows(identity(4)).slice(1) },
  };
  const plane = (seed) => lq({ rows: 2, cols: 4, data: Random.seeded(seed, 'plane').normals(8) }).basis;
  const residualAt = async (directions) => (await evaluate(federation, problem, directions)).residual;

  it('rests on the covariance of the residuals from a full cubic', async () => {
    const scores = z.mmul(new Matrix(toRows(plane(1))).transpose()).to2DArray();
    const g = new Matrix(
      scores.map(([u, v]) => [1, u, v, u * u, u * v, v * v, u ** 3, u * u * v, u * v * v, v ** 3]),
    );
    const left = Matrix.sub(z, g.mmul(solve(g, z)));
    expectClose((await residualAt(plane(1))).data, left.transpose().mmul(h).div(total).to1DArray(), 1e-8);
  });

  it('depends on the span alone, and has the derivatives of central differences', async () => {
    const check = async (seed, parameter) => {
      const { directions, complement, residual, derivatives } = await evaluate(
        federation,
        problem,
        plane(seed),
      );
      const mixed = addScaled(directions, 0.4, pickRows(directions, [1, 1]));
      expectClose((await residualAt(mixed)).data, residual.data, 1e-7);
      const move = fromRows(
        [0, 1].map((j) =>
          toRows(complement)[parameter % 2].map((value) => (j === parameter >> 1 ? value : 0)),
        ),
      );
      const [up, down] = await Promise.all(
        [1e-5, -1e-5].map((step) => residualAt(addScaled(directions, step, move))),
      );
      expectClose(
        addScaled(up, -1, down).data.map((value) => value / 2e-5),
        derivatives[parameter].data,
        1e-7,
      );
    };
    await fc.assert(fc.asyncProperty(fc.nat(), fc.nat(3), check), { seed: 1, numRuns: 6 });
  });

  it('falls to the trailing squared singular values at degree 1', async () => {
    const at = (directions) => evaluate(federation, { ...problem, degree: 1 }, directions);
    const { best, losses } = await descend(at, pickRows(plane(2), [0]), [1, 1, 1, 1], 100);
    const { diagonal, leftSingularVectors } = new SingularValueDecomposition(
      z.transpose().mmul(h).div(total),
    );
    expect(losses).toEqual(losses.toSorted((a, b) => b - a));
    expect(losses.at(-1) / (diagonal[1] ** 2 + diagonal[2] ** 2)).toBeCloseTo(1, 4);
    expect(subspaceDistance(best.directions, fromRows([leftSingularVectors.getColumn(0)]))).toBeLessThan(
      1e-3,
    );
  });

  it('starts from g g′ + Q² of an exact quadratic', async () => {
    const exact = federationOf(z.to2DArray().map(([a, b, c]) => 2 * a + b * c + 1.5 * c * c));
    const response = { features: { mean: 0, scale: 1, degree: 1 }, weights: [[0, 1]] };
    const kernel = await quadraticKernel(
      { federation: exact },
      { columns, total, whitening: problem.whitening, response },
    );
    expectClose(kernel.data, [4, 0, 0, 0, 0, 1, 3, 0, 0, 3, 10, 0, 0, 0, 0, 0], 0.01);
  });

  it('finds the local slopes of a plane', () => {
    const points = z.to2DArray().slice(0, 60);
    const products = slopeProducts(
      transpose(fromRows(points)),
      fromRows([points.map(([a, b]) => a - b)]),
      20,
    );
    expectClose(products.data, [1, -1, 0, 0, -1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], 0.03);
  });

  it('is not summed for shapes that disagree', () => {
    const accepts = (more) =>
      indexMoments.params.safeParse({ ...problem, directions: [[1, 0, 0, 0]], ...more }).success;
    const faults = [
      { directions: [[1]] },
      { columns: [0] },
      { response: { ...problem.response, weights: [[1]] } },
    ];
    expect([{}, ...faults].map(accepts)).toEqual([true, false, false, false]);
  });
});

describe('css', () => {
  const large = curved(1500, single);

  it.each(['ols', 'sir', 'pir'])('removes the bias of %s, and finds one direction', async (basis) => {
    const corrected = await run(large, { basis, start: 'classical' });
    expect(corrected).toMatchObject({ dimension: 1, diagnostics: { converged: true } });
    expect(squaredCorrelation(corrected, large[0])).toBeGreaterThan(0.99);
    expect(
      squaredCorrelation(await run(large, { basis, corrected: false, dimension: 1 }), large[0]),
    ).toBeLessThan(0.98);
  });

  it('finds the index with bells', async () => {
    const model = await run(large, { basis: 'kir', slices: 8 });
    expect(model.dimension).toBe(1);
    expect(squaredCorrelation(model, large[0])).toBeGreaterThan(0.99);
  });

  it('has the eigenvalues of KIR on the inner slices without the correction', async () => {
    const options = {
      basis: 'kir',
      cuts: [-0.5, -0.1, 0.1, 0.5],
      bandwidth: 0.4,
      corrected: false,
      dimension: 2,
    };
    const x = new Matrix(small.flatMap(({ x }) => x)).center('column');
    const bells = new Matrix(
      small.flatMap(({ y }) =>
        y.map((value) => [-0.3, 0, 0.3].map((t) => Math.exp(-((value - t) ** 2) / 0.32))),
      ),
    );
    const z = new SingularValueDecomposition(x).leftSingularVectors.mul(Math.sqrt(120));
    const means = z.transpose().mmul(bells.divRowVector(bells.sum('column')));
    const expected = new SingularValueDecomposition(means).diagonal.map((value) => value ** 2 / 3);
    expectClose((await run(small, options)).eigenvalues, expected.slice(0, 2), 1e-9);
  });

  it('starts from local slopes, without a site that is too small', async () => {
    const parts = [...curved(160, single), ...curved(16, single).slice(1)];
    const model = await run(parts, { start: 'opg', dimension: 1, minSiteRows: 8 });
    expect(squaredCorrelation(model, parts[0])).toBeGreaterThan(0.95);
    expect(notices(model)).toMatch(/leaves out 1 site/);
  });

  it('is sir without the correction', async () => {
    const options = { slices: 6, dimension: 2 };
    const [ours, sir] = [
      await run(small, { ...options, corrected: false }),
      await run(small, { ...options, method: 'sir' }),
    ];
    expectClose(loadings(ours), loadings(sir), 1e-8);
    expectClose(ours.eigenvalues, sir.eigenvalues.slice(0, 2), 1e-10);
  });

  it('gives uncorrelated scores, whose eigenvalues are their R² on the basis', async () => {
    const model = await run(small, { basis: 'pir', dimension: 2 });
    const scores = transform(model, { x: small.flatMap(({ x }) => x) });
    const powers = new Matrix(small.flatMap(({ y }) => y.map((value) => [1, value, value ** 2])));
    const second = (values) => values.transpose().mmul(values).div(120).to1DArray();
    expectClose(second(scores), [1, 0, 0, 1], 1e-9);
    expectClose(
      second(powers.mmul(solve(powers, scores))),
      [model.eigenvalues[0], 0, 0, model.eigenvalues[1]],
      1e-9,
    );
  });

  it('finds two directions, or none', async () => {
    expect((await run(curved(500, double))).dimension).toBe(2);
    expect((await run(curved(200, (_, e) => e))).dimension).toBe(0);
  });

  it('sums the highest powers of an extreme row under masks', async () => {
    const parts = small.map((site, s) => ({
      ...site,
      x: site.x.with(0, s ? site.x[0] : [1e6, 0, 0, 0]),
      y: site.y.with(0, s * 20),
    }));
    const options = {
      basis: 'pir',
      responseDegree: 4,
      degree: 5,
      dimension: 1,
      maxIterations: 2,
      masks: true,
    };
    const model = await run(parts, options);
    expect(loadings(model).filter(Number.isFinite)).toHaveLength(model.features.length);
  });

  it('says where it stopped short or fell back', async () => {
    expect((await run(small, { dimension: 2, maxIterations: 1 })).diagnostics).toMatchObject({
      converged: false,
      iterations: 1,
    });
    const short = await run(curved(40, single), { dimension: 1 });
    expect(short.diagnostics.start).toBe('classical');
    expect(notices(short)).toMatch(/needs 45 rows/);
    expect(notices(await run(small, { basis: 'kir', bandwidth: 1e-3, dimension: 1 }))).toMatch(/widened/);
  });

  it('takes no power that would set a rare value apart', async () => {
    const parts = small.map(({ x, y }) => ({ x, y: y.map((value, i) => (i === 0 ? 2 : Number(value > 0))) }));
    expect(notices(await run(parts, { basis: 'pir' }))).toMatch(/responseDegree is 1/);
    await expectRefusal(
      () => run(parts, { basis: 'pir', responseDegree: 2 }),
      'bad-option',
      /Lower responseDegree to 1/,
    );
    await expectRefusal(() => run(parts, { basis: 'kir' }), 'bad-option', /three slices/);
  });

  const classes = curved(60, ([u]) => (u > 0 ? 'a' : 'b'));
  it.each([
    [{ responseDegree: 2 }, 'bad-option', /basis=pir/],
    [{ bandwidth: 1 }, 'bad-option', /basis=kir/],
    [{ basis: 'ols', slices: 4 }, 'bad-option', /basis=sir/],
    [{ cuts: [0], slices: 4 }, 'bad-option', /leave out "cuts"/],
    [{ corrected: false, degree: 2 }, 'bad-option', /corrected=true/],
    [{ basis: 'pir' }, 'bad-option', /numeric response/, classes],
    [{ basis: 'ols', dimension: 2 }, 'too-many-directions', /at most 1/],
    [{ degree: 5, dimension: 3 }, 'too-few-rows', /168 rows/],
    [{ start: 'quadratic' }, 'too-few-rows', /45 rows/, curved(40, single)],
    [{ start: 'quadratic' }, 'too-large', /40 columns/, curved(60, single, 41)],
    [{ start: 'opg', dimension: 1 }, 'too-few-rows', /No site/, curved(40, single, 10)],
    [{ start: 'opg', dimension: 1 }, 'too-few-rows', /Only one site/, curved(43, single, 10)],
    [{}, 'too-large', /100 columns/, curved(30, single, 101)],
  ])('refuses %j', (options, code, message, parts = small) =>
    expectRefusal(() => run(parts, options), code, message),
  );
});
