import fc from 'fast-check';
import { EigenvalueDecomposition, inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectRefusal, notices, pooled, sites } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { fit, parseModel, predict, transform } from '../src/index.js';
import { fromRows, row, transpose, unpackTriangle } from '../src/math/linalg/dense.js';
import { dot } from '../src/math/linalg/vector.js';
import { kindOf } from '../src/math/maps/feature-map.js';
import { expand } from '../src/statistics/features.js';
import { chooseMap } from '../src/toolkit/kernel/choose-map.js';
import { onKernelComponents } from '../src/toolkit/kernel/components.js';

const CLASSES = ['a', 'b', 'c'];
const parts = sites({ sizes: [20, 25, 35] }).map(({ x }) => ({
  x: x.map((values) => values.slice(0, 3).map((value, j) => (j + 1) * value)),
  y: x.map(([u, v]) => (u > 0.6 ? 'a' : v > 0 ? 'b' : 'c')),
}));
const table = pooled(parts);
const run = (method, options, data = table) =>
  fit(data, { method, selector: 'rank', standardize: false, masks: false, ...options });
const sizes = (model, data = table.x) => transform(model, data).abs().to1DArray();
const distance = (s, t) => Math.hypot(...s.map((value, j) => value - t[j]));
const meansOf = (rows) =>
  CLASSES.map((name) => new Matrix(rows.filter((_, i) => table.y[i] === name)).mean('column'));
const nearest = (means, point) => {
  const distances = means.map((mean) => distance(mean, point));
  return CLASSES[distances.indexOf(Math.min(...distances))];
};

describe('sca', () => {
  it('has orthonormal directions that keep the distances between class means', async () => {
    const model = await run('sca', {}, parts);
    const directions = new Matrix(model.directions);
    expectClose(directions.mmul(directions.transpose()).to1DArray(), [1, 0, 0, 1], 1e-10);
    const [means, scored] = [meansOf(table.x), meansOf(transform(model, table.x).to2DArray())];
    const sides = ([a, b, c]) => [distance(a, b), distance(b, c), distance(a, c)];
    expectClose(sides(scored), sides(means), 1e-10);
    const centred = new Matrix(means).subRowVector(new Matrix(table.x).mean('column'));
    const { realEigenvalues } = new EigenvalueDecomposition(centred.mmul(centred.transpose()));
    expectClose(model.eigenvalues, realEigenvalues.toSorted((a, b) => b - a).slice(0, 2), 1e-10);
  });

  it('scores a row as its distances from the class means do', async () => {
    const model = await run('sca');
    const [means, scored] = [meansOf(table.x), new Matrix(model.classMeans.scores)];
    const gaps = means.map((mean, c) => distance(mean, table.x[0]) ** 2 - scored.getRowVector(c).norm() ** 2);
    const shares = CLASSES.map((name) => table.y.filter((label) => label === name).length / 80);
    const centred = Matrix.rowVector(gaps).sub(dot(gaps, shares)).mmul(scored).to1DArray();
    const expected = centred.map((value, k) => -value / (2 * model.eigenvalues[k]));
    expectClose(transform(model, table.x).getRow(0), expected, 1e-9);
  });

  it('classifies as the nearest centroid does', async () => {
    const [model, means] = [await run('sca'), meansOf(table.x)];
    const points = fc.array(
      fc.integer({ min: -500, max: 500 }).map((value) => value / 100),
      { minLength: 3, maxLength: 3 },
    );
    fc.assert(
      fc.property(points, (point) => predict(model, [point]).values[0] === nearest(means, point)),
      { seed: 1, numRuns: 30 },
    );
  });

  it('never predicts a class too small for a mean, and says so', async () => {
    const model = await run('sca', {}, { ...table, y: table.y.with(0, 'rare').with(1, 'rare') });
    expect(model.classMeans.classes).toEqual(CLASSES);
    expect(notices(model)).toMatch(/no mean for 1 small class/);
  });

  it('finds one direction of a linear response and none in noise, and sums no second moment for a given K', async () => {
    const found = (link, more) => fit(sites({ link }), { method: 'sca', masks: false, ...more });
    expect((await found(([u], e) => u + e)).dimension).toBe(1);
    expect((await found((_, e) => e)).dimension).toBe(0);
    expect((await found(([u]) => u, { dimension: 1 })).diagnostics.statistics).not.toContain(
      'feature-sketch',
    );
  });
});

describe('kernels', () => {
  it('give sca and ridge SIR when they are linear', async () => {
    const linear = { kernel: 'linear', map: 'exact' };
    expectClose(sizes(await run('kernel-sca', linear)), sizes(await run('sca')), 1e-9);
    const x = new Matrix(table.x).center('column');
    const shares = CLASSES.map((name) => table.y.filter((label) => label === name).length / 80);
    const factor = new Matrix(meansOf(x.to2DArray())).mulColumnVector(shares.map(Math.sqrt));
    const solved = factor.mmul(inverse(x.transpose().mmul(x).div(80).add(Matrix.eye(3).mul(0.5))));
    const eigen = new EigenvalueDecomposition(solved.mmul(factor.transpose()), { assumeSymmetric: true });
    const expected = x.mmul(solved.transpose()).mmul(eigen.eigenvectorMatrix).subMatrixColumn([2, 1]);
    expected.divRowVector(expected.standardDeviation('column', { unbiased: false }));
    const model = await run('kernel-sir', { ...linear, ridge: 0.5 });
    expectClose(model.eigenvalues, eigen.realEigenvalues.toReversed().slice(0, 2), 1e-10);
    expectClose(sizes(model), expected.abs().to1DArray(), 1e-9);
  });

  it.each(['kernel-sca', 'kernel-sir'])(
    '%s on monomials across sites is the exact polynomial fit',
    async (method) => {
      const options = { kernel: 'polynomial', degree: 3, bandwidth: 2, selector: 'test', level: 0.5 };
      const [shared, exact] = [
        await run(method, options, parts),
        await run(method, { ...options, map: 'exact' }),
      ];
      expect(shared.dimension).toBe(2);
      const fresh = [
        [1, -2, 3],
        [0, 5, 1],
      ];
      expectClose(sizes(shared, fresh), sizes(exact, fresh), 1e-7);
      const statistics = (model) => model.diagnostics.tests.map(({ statistic }) => statistic);
      expectClose(statistics(shared), statistics(exact), 1e-6);
      for (const model of [shared, exact])
        expectClose(
          model.classMeans.scores.flat(),
          meansOf(transform(model, table.x).to2DArray()).flat(),
          1e-8,
        );
    },
  );

  it.each([
    ['gaussian', Math.exp(-(1 + 4 + 0.25) / 9)],
    ['laplacian', Math.exp(-(1 + 2 + 0.5) / 3)],
  ])('%s is what its exact map gives and its random one nears', (kernel, expected) => {
    const context = { columns: range(3), scales: [1, 2, 1], rows: 1e4, seed: 1 };
    const { map } = chooseMap(context, {
      kernel,
      bandwidth: 3,
      map: 'random',
      frequencies: 1000,
      standardize: false,
    });
    const points = [
      [0, 0, 1],
      [1, -1, 0.5],
    ];
    const features = transpose(kindOf(map).evaluate(map, transpose(fromRows(points))));
    expectClose([dot(row(features, 0), row(features, 1))], [expected], 0.05);
    const exact = { type: 'kernel', kernel, degree: 1, factors: [1 / 3, 2 / 3, 1 / 3], rows: points };
    expectClose(
      kindOf(exact).evaluate(exact, transpose(fromRows(points))).data,
      [1, expected, expected, 1],
      1e-12,
    );
  });

  it('collapse each class to a point without a ridge, where no test can choose K', async () => {
    const options = { map: 'exact', ridge: 0, kernel: 'laplacian' };
    expectClose((await run('kernel-sir', options)).eigenvalues, [1, 1], 1e-8);
    await expectRefusal(
      () => run('kernel-sir', { ...options, selector: 'test' }),
      'bad-option',
      /no test can choose K/,
    );
  });

  it('take a bandwidth from the slice means on request, and warn if it is narrow', async () => {
    const [a, b, c] = meansOf(table.x);
    const { diagnostics } = await run('kernel-sca', { bandwidth: 'slice-means' });
    expect(diagnostics.kernel.bandwidth).toBeCloseTo(
      0.3 * (distance(a, b) + distance(b, c) + distance(a, c)),
      10,
    );
    const mixed = { ...table, y: table.y.map((_, i) => CLASSES[i % 2]) };
    expect(notices(await run('kernel-sca', { bandwidth: 'slice-means' }, mixed))).toMatch(/mostly noise/);
  });

  it('hold rows only for one table, in no order of its own', async () => {
    const model = await run('kernel-sca', { map: 'exact' });
    expect(notices(model)).toMatch(/holds every row/);
    const turned = await run(
      'kernel-sca',
      { map: 'exact' },
      { x: table.x.toReversed(), y: table.y.toReversed() },
    );
    expectClose(turned.expansion.map.rows.flat(), model.expansion.map.rows.flat(), 1e-12);
    const onProgress = () => expect.unreachable();
    await expectRefusal(
      () => run('kernel-sir', { map: 'exact', onProgress }, parts),
      'bad-option',
      /one local table/,
    );
  });

  it.each([
    [{ degree: 2 }, 'bad-option', /needs kernel=polynomial/],
    [{ kernel: 'linear', frequencies: 5 }, 'bad-option', /"frequencies" needs/],
    [{ kernel: 'linear', bandwidth: 1 }, 'bad-option', /no "bandwidth"/],
    [{ dimension: 1 }, 'bad-option', /not both/],
    [{ bandwidth: 1e9 }, 'bad-option', /hardly vary/],
    [{ frequencies: 21 }, 'too-few-rows', /42 features/],
    [{ kernel: 'polynomial', degree: 5 }, 'too-few-rows', /55 features/],
  ])('refuse %j', (options, code, message) =>
    expectRefusal(() => run('kernel-sir', options, parts), code, message),
  );
});

describe('an expansion', () => {
  it('is refused if its parts disagree', async () => {
    const model = await run('kernel-sca');
    const { expansion, classMeans } = model;
    for (const change of [
      { expansion: { ...expansion, inputs: ['x1', 'x2'] } },
      { expansion: { ...expansion, inputs: ['x1', 'x2', 'x9'] } },
      { expansion: { ...expansion, offsets: [0] } },
      { expansion: { ...expansion, weights: expansion.weights.map((weights) => weights.slice(1)) } },
      {
        directions: [
          [1, 0, 0],
          [0, 1, 0],
        ],
      },
      { classMeans: { ...classMeans, classes: ['a'] } },
    ])
      await expectRefusal(() => parseModel(JSON.stringify({ ...model, ...change })), 'bad-model', /must/);
    await expectRefusal(
      () => predict({ ...model, classMeans: undefined, link: undefined }, table.x),
      'bad-option',
      /--train/,
    );
  });

  it.each([
    ['random', 5000],
    ['exact', 60],
  ])('gives a linear fit white components of a %s map', async (map, count) => {
    const random = Random.seeded(1, 'components');
    const columns = range(2).map(() => random.normals(count));
    const frame = { columns: [0, 1], means: [0, 0], scales: [1, 1], pooling: 'pooled' };
    const rows = new SiteRows(memorySource(count, columns, []), {}).standardize(frame);
    const federation = {
      sum: async (statistic, params) => statistic.compute(rows, statistic.params.parse(params)),
    };
    const context = {
      ...frame,
      federation,
      rows: count,
      local: rows,
      dimension: 'auto',
      seed: 1,
      stage: () => {},
    };
    const options = { kernel: 'gaussian', bandwidth: 'auto', standardize: true, components: 3, map };
    let seen;
    const { expansion } = await onKernelComponents(
      context,
      { ...options, frequencies: map === 'random' ? 10 : undefined },
      async (inner) => {
        seen = [...rows.blocks(inner.columns)].length;
        expectClose(
          unpackTriangle(rows.triangle(inner.columns), inner.columns.length).data.map(
            (value) => value / count,
          ),
          Matrix.eye(3).to1DArray(),
          1e-9,
        );
        return { directions: fromRows([[0, 1, 0]]), diagnostics: {} };
      },
    );
    expect(seen).toBe(Math.ceil(count / 4096));
    const again = new SiteRows(rows.raw, {}).standardize(frame);
    expand.compute(again, { columns: expansion.inputs, ...expansion });
    const values = (site, j) => site.sum([j], ({ x: { data } }) => [data[0], data.at(-1)]);
    expectClose(values(again, 0), values(rows, 1), 1e-9);
  });
});
