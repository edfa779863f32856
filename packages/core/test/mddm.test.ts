import fc from 'fast-check';
import { EigenvalueDecomposition, inverse, Matrix, SingularValueDecomposition } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { recordFit, thinSums } from '../../../test/contract/replay.js';
import { expectRefusal, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { fit, transform } from '../src/index.js';
import { fromRows, toRows } from '../src/math/linalg/dense.js';
import { largestPlaces, sparseEigen } from '../src/math/solvers/sparse-eigen.js';
import { chiSquareTail } from '../src/math/special/distributions.js';
import { weightedChiSquareTail } from '../src/math/special/weighted-chi-square.js';
import { elbow } from '../src/methods/sir/mddm/sparsity.js';
import { embedPoints } from '../src/methods/sir/mddm/embedding.js';
import { scoreLandmarkSums } from '../src/methods/sir/mddm/score-statistics.js';
import { basisBlock, contrasts, distancesTo } from '../src/methods/sir/mddm/site-landmarks.js';
import { standardized } from './support/plain.js';

function draw(rows, columns, link, seed = 1) {
  const random = Random.seeded(seed, 'mddm');
  const x = range(rows)
    .map(() => [...random.normals(columns + 1)])
    .map((z) => range(columns).map((j) => z[j] + 0.4 * z[j + 1]));
  return { x, y: x.map((row, i) => link(row, random.normals(3), i)) };
}

const run = (data, options) => fit(data, { method: 'mddm', masks: false, ...options });
const parts = ({ x, y }, ends) =>
  [0, ...ends].map((start, i) => ({ x: x.slice(start, ends[i]), y: y.slice(start, ends[i]) }));

const distances = (rows) =>
  new Matrix(rows.map((a) => rows.map((b) => Math.hypot(...a.map((value, k) => value - b[k])))));
const doublyCentred = (matrix) => matrix.clone().center('row').center('column');

/** Numbers standardised, and classes as indicators. */
function coded(y) {
  const rows = y.map((value) => [value].flat());
  const blocks = rows[0].map((first, k) => {
    const values = rows.map((row) => row[k]);
    return typeof first === 'number'
      ? standardized(values.map((value) => [value])).to2DArray()
      : values.map((value) => [...new Set(values)].map((level) => Number(level === value)));
  });
  return rows.map((_, i) => blocks.flatMap((block) => block[i]));
}

/** M by its definition over all pairs of rows, and Σ. */
function pairwise({ x, y }) {
  const z = standardized(x);
  return {
    m: z
      .transpose()
      .mmul(distances(coded(y)))
      .mmul(z)
      .div(-(x.length ** 2)),
    sigma: z.transpose().mmul(z).div(x.length),
  };
}

const eigenvalues = (matrix) => new EigenvalueDecomposition(matrix).realEigenvalues.toSorted((a, b) => b - a);

describe('the sparse eigensolver', () => {
  const problem = (seed) => {
    const random = Random.seeded(seed, 'pencil');
    const [f, z] = [4, 30].map((rows) => new Matrix(range(rows).map(() => [...random.normals(9)])));
    const [m, sigma] = [f.transpose().mmul(f), z.transpose().mmul(z).div(30)];
    return { m, sigma, kernel: { values: new Float64Array(4).fill(1), vectors: fromRows(f.to2DArray()) } };
  };
  const solve = ({ kernel, sigma }, count, settings) =>
    sparseEigen(kernel, count, {
      metric: fromRows(sigma.to2DArray()),
      deflation: 'schur',
      maxIterations: 1000,
      ...settings,
    });

  it.each(['schur', 'hotelling'])(
    'gives the dense pairs, and no more than the rank, with %s',
    (deflation) => {
      const pencil = problem(1);
      const values = (settings) =>
        solve(pencil, 9, { sparsity: 9, deflation, ...settings }).map(({ value }) => value);
      expectClose(values(), eigenvalues(inverse(pencil.sigma).mmul(pencil.m)).slice(0, 4), 1e-8);
      expectClose(values({ metric: undefined }), eigenvalues(pencil.m).slice(0, 4), 1e-8);
    },
  );

  it('ends on the leading eigenvector of its support, for the matrix that deflation leaves', () => {
    const property = (seed, sparsity, deflation) => {
      const pencil = problem(seed);
      let { m } = pencil;
      const found = solve(pencil, 2, { sparsity, deflation });
      expect(found).toHaveLength(2);
      for (const { vector, value, converged } of found) {
        const support = range(9).filter((j) => vector[j] !== 0);
        const [b, on] = [Matrix.columnVector([...vector]), (a) => a.selection(support, support)];
        expect([converged, support.length]).toEqual([true, sparsity]);
        expect(b.dot(pencil.sigma.mmul(b))).toBeCloseTo(1, 10);
        expect(value).toBeCloseTo(eigenvalues(inverse(on(pencil.sigma)).mmul(on(m)))[0], 6);
        const u = (deflation === 'schur' ? m : pencil.sigma).mmul(b);
        m = Matrix.sub(m, u.mmul(u.transpose()).mul(deflation === 'schur' ? 1 / value : value));
      }
    };
    fc.assert(
      fc.property(fc.nat(), fc.integer({ min: 1, max: 5 }), fc.constantFrom('schur', 'hotelling'), property),
      { seed: 1, numRuns: 25 },
    );
  });

  it('leaves a poor start, and says so if it is stopped first', () => {
    // The first column has the largest diagonal entry, but the last three together explain more.
    const kernel = {
      values: Float64Array.of(1, 1),
      vectors: fromRows([
        [1.1, 0, 0, 0],
        [0, 1, 1, 1],
      ]),
    };
    const settings = { sparsity: 3, deflation: 'schur', maxIterations: 100 };
    const [{ vector, value }] = sparseEigen(kernel, 1, settings);
    expectClose([...vector, value], [0, ...Array(3).fill(3 ** -0.5), 3], 1e-6);
    expect(sparseEigen(kernel, 1, { ...settings, maxIterations: 1 })[0].converged).toBe(false);
    expect(() => sparseEigen({ ...kernel, values: Float64Array.of(1, NaN) }, 1, settings)).toThrow(
      /was given a NaN/,
    );
  });

  it('breaks ties by place', () => {
    expect(largestPlaces(Float64Array.of(1, -2, 0, 1 + 1e-14), 2)).toEqual([0, 1]);
    expect(largestPlaces(Float64Array.of(0, -2, 0), 2)).toEqual([1]);
  });
});

it('approximates the tail of a weighted sum of chi-squares', () => {
  for (const value of [1, 3, 8, 40]) {
    expect(weightedChiSquareTail(2 * value, Float64Array.of(2, 2, 2)) / chiSquareTail(value, 3)).toBeCloseTo(
      1,
      1,
    );
    // The sum of exponential variables with means 4 and 2.
    const exact = 2 * Math.exp(-value / 4) - Math.exp(-value / 2);
    expect(weightedChiSquareTail(value, Float64Array.of(2, 2, 1, 1)) / exact).toBeCloseTo(1, 1);
  }
});

describe('landmarks', () => {
  it.each([
    ['a count', ([a, b], [e]) => [0, 1, 3, 7][Number(a + e > 0) + 2 * Number(b > 0)]],
    ['classes', ([a, b]) => (a > 0.4 ? 'p' : b > 0 ? 'q' : 'r')],
    ['two sets of classes', ([a, b], [e]) => [a + e > 0 ? 'p' : 'q', b > 0.4 ? 'u' : b > -0.4 ? 'v' : 'w']],
  ])('give the pairwise matrix exactly for %s', async (_, link) => {
    const data = draw(90, 4, link);
    const { m, sigma } = pairwise(data);
    const options = { sparsity: 4, dimension: 2 };
    const model = await run(parts(data, [20, 50]), options);
    expectClose(model.eigenvalues, eigenvalues(inverse(sigma).mmul(m)).slice(0, 2), 1e-10);
    expectClose(
      (await run(data, { ...options, form: 'identity' })).eigenvalues,
      eigenvalues(m).slice(0, 2),
      1e-10,
    );
    expectClose(
      model.diagnostics.importance.map(({ score }) => score),
      m.diag().sort((a, b) => b - a),
      1e-10,
    );
  });

  it('give 2 π² (1 − π)² δ δ′ for a binary response', async () => {
    const data = draw(60, 3, ([a]) => Number(a > 0.3));
    const z = standardized(data.x).to2DArray();
    const [low, high] = [0, 1].map((level) => new Matrix(z.filter((_, i) => data.y[i] === level)));
    const share = high.rows / 60;
    const delta = high.mean('column').map((mean, j) => mean - low.mean('column')[j]);
    const model = await run(data, { form: 'identity', sparsity: 3 });
    // The response is standardised, which divides M by its deviation.
    expectClose(model.eigenvalues, [2 * (share * (1 - share)) ** 1.5 * Math.hypot(...delta) ** 2], 1e-10);
  });

  it.each([
    ['one response', ([a, b], [e]) => a - b + e, 0.02],
    ['three responses', ([a, b], [e, f, g]) => [a + e, 100 * (a - b + f), g], 0.1],
    ['a number and classes', ([a, b], [e, f]) => [a + e, a - b + f > 0 ? 'p' : 'q'], 0.05],
  ])('come near the pairwise matrix for %s, alike for any split', async (_, link, error) => {
    const data = draw(150, 4, link);
    const { m, sigma } = pairwise(data);
    const [whole, split] = [
      await run(data, { sparsity: 4 }),
      await run(parts(data, [15, 60]), { sparsity: 4 }),
    ];
    expect(Math.abs(whole.eigenvalues[0] / eigenvalues(inverse(sigma).mmul(m))[0] - 1)).toBeLessThan(error);
    expectClose(split.directions.flat(), whole.directions.flat(), 1e-9);
  });

  it('give the distance covariance exactly when every value is one', () => {
    const { x, y } = draw(12, 2, ([a], [e, f]) => [a * a + e, f]);
    const [g, h] = [x, y].map((points) => {
      const { weights } = embedPoints(
        points,
        points.map(() => 1),
      );
      const basis = contrasts(distancesTo(points, fromRows(new Matrix(points).transpose().to2DArray())));
      return new Matrix(toRows(weights)).mmul(new Matrix(toRows(basis))).center('row');
    });
    expect(g.mmul(h.transpose()).div(12).norm() ** 2).toBeCloseTo(
      doublyCentred(distances(x)).mul(distances(y)).mean(),
      12,
    );
  });

  it.each([
    ['a rare value between two ties', ([a], _, i) => (i < 2 ? 0.5 : Number(a > 0))],
    ['a rare pair of values', ([a], _, i) => [Number(a > 0), Number(a > 0 !== i < 2)]],
    [
      'a rare class beside a number',
      ([a], [e], i) => [Math.round(a + e), i < 2 ? 'rare' : a > 0 ? 'p' : 'q'],
    ],
    ['two outliers', ([a], [e], i) => (i < 2 ? 1e3 + i : a + e)],
  ])('span no function that isolates %s', async (_, link) => {
    const record = await recordFit(draw(60, 2, link), { method: 'mddm', dimension: 1 });
    const { basis } = record.queries.find(({ statistic }) => statistic.name === 'landmark-sums').params;
    const functions = [
      ...toRows(basisBlock(new SiteRows(record.sources[0], {}), basis, 0, 60)),
      range(60).fill(1),
    ];
    const rank = (from) =>
      new SingularValueDecomposition(
        new Matrix(functions.map((values) => values.slice(from))).transpose(),
      ).diagonal.filter((value) => value > 1e-9).length;
    expect(rank(2)).toBe(rank(0));
    expect(thinSums(record)).toEqual([]);
  });

  it("are no row's response", async () => {
    const data = draw(40, 2, ([a], [e]) => a + e);
    const { queries } = await recordFit(data, { method: 'mddm', minGroupRows: 1, landmarks: 100 });
    const { knots, unit } = queries.find(({ params }) => params?.basis).params.basis;
    const gaps = knots.flatMap((knot) => data.y.map((y) => Math.abs(knot * unit.scale + unit.mean - y)));
    expect(Math.min(...gaps)).toBeGreaterThan(1e-6);
  });
});

describe('mddm', () => {
  const single = draw(160, 10, ([a, , , d], [e]) => a - d + 0.4 * e);

  it.each(['generalized', 'identity'])('finds the columns by the elbow, with %s', async (form) => {
    const model = await run(parts(single, [40, 90]), { form });
    expect(model).toMatchObject({
      dimension: 1,
      selected: ['x1', 'x4'],
      diagnostics: { sparsity: 2, converged: true },
    });
    const scores = transform(model, single);
    expect(scores.variance({ unbiased: false })).toBeCloseTo(1, 9);
    const exact = doublyCentred(distances(scores.to2DArray()))
      .mul(distances(coded(single.y)))
      .mean();
    expect(model.diagnostics.tuning.points[1].score / exact).toBeCloseTo(1, 1);
  });

  it('puts the elbow where a column adds less than the mean gain, or than chance', () => {
    expect(elbow([1, 2, 3, 4], [0.5, 0.9, 0.91, 0.92], 1)).toBe(1);
    expect(elbow([1, 2, 3], [1, 1.01, 1.02], 0.015)).toBe(0);
    expect(elbow([1, 2, 3], [1, 1.01, 1.02], 0.001)).toBe(2);
    expect(elbow([1, 2, 3], [0.4, 0.7, 0.9], 1)).toBe(2);
  });

  it('sums no function of scores that take few values', async () => {
    const { x, y } = draw(120, 8, ([a], [e]) => Number(a > 0) + 0.1 * e);
    const data = { x: x.map((row) => row.map((value) => Number(value > 0))), y };
    const { queries } = await recordFit(data, { method: 'mddm' });
    expect(queries.some(({ statistic }) => statistic === scoreLandmarkSums)).toBe(false);
    const model = await run(data, { dimension: 1 });
    expect(model.selected).toEqual(['x1']);
    expect(notices(model)).toMatch(/linear part/);
  });

  it('finds no direction in noise, and two behind two responses, with more columns than rows', async () => {
    expect((await run(draw(100, 10, (_, [e]) => e))).dimension).toBe(0);
    const model = await run(
      draw(100, 120, (row, [e, f]) => [row[0] + 0.3 * e, row[7] + 0.3 * f]),
      { sparsity: 1 },
    );
    expect(model).toMatchObject({ dimension: 2, selected: ['x1', 'x8'] });
  });

  it('says when a combination of classes has no landmark', async () => {
    const data = draw(60, 2, ([a], _, i) => [a > 0 ? 'p' : 'q', a > 0 !== i < 2 ? 'u' : 'v']);
    expect(notices(await run(data))).toMatch(/Combinations of classes with fewer than 5 rows/);
  });

  it('refuses what it cannot do', async () => {
    const binary = draw(40, 3, ([a]) => (a > 0 ? 'p' : 'q'));
    await expectRefusal(() => run(binary, { dimension: 2 }), 'too-many-directions', /give only 1/);
    await expectRefusal(() => run(binary, { landmarks: 5 }), 'bad-option', /classes/);
    await expectRefusal(() => run(binary, { sparsity: 4 }), 'bad-option', /only 3 usable columns/);
    await expectRefusal(
      () =>
        run(
          draw(12, 20, ([a]) => a),
          { sparsity: 11 },
        ),
      'bad-option',
      /exactly/,
    );
    await expectRefusal(
      () =>
        run(
          draw(12, 2, (row) => row),
          { minGroupRows: 7 },
        ),
      'constant-response',
      /constant|landmarks/,
    );
    await expectRefusal(() => run(draw(40, 2, ([a]) => [a, 1])), 'constant-response', /constant/);
  });

  it('refuses parameters whose shapes disagree', () => {
    const basis = { unit: { mean: 0, scale: 1 }, knots: [0, 1] };
    const params = {
      columns: [0, 1],
      fits: [[[1, 0]]],
      points: [[0], [1]],
      weights: [[1, -1]],
      means: [0],
      total: 9,
      basis,
    };
    const accepts = (change) => scoreLandmarkSums.params.safeParse({ ...params, ...change }).success;
    const changes = [
      {},
      { columns: [0] },
      { weights: [[1]] },
      { means: [] },
      { points: [[0], [1, 2]] },
      { basis: { ...basis, knots: [1, 1] } },
    ];
    expect(changes.map(accepts)).toEqual([true, false, false, false, false, false]);
  });
});
