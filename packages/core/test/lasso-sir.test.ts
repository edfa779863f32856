import fc from 'fast-check';
import { Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectRefusal, loadings, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { foldLabels } from '../src/data/rows/folds.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { fit, transform } from '../src/index.js';
import { fromRows } from '../src/math/linalg/dense.js';
import { subspaceDistance } from '../src/math/linalg/subspace.js';
import { dot } from '../src/math/linalg/vector.js';
import { upperCluster } from '../src/methods/sir/shared/lasso/dimension.js';
import { pseudoResponseSums } from '../src/statistics/pseudo-responses.js';
import {
  fittedValues,
  lassoOf,
  pseudoResponses,
  residualSquares,
  scalesOf,
} from './support/lasso-sir-reference.js';
import { standardized } from './support/plain.js';

const named = (letter, count) => range(count).map((j) => `${letter}${j + 1}`);
const [X, Z] = [named('x', 4), named('z', 5)];
const twoIndices = (x, e) => x[0] * Math.exp(x[2]) + 0.1 * e;

/** x_j = z_j + z_(j+1) / 2 + u_j, and the noise shares u_2. */
function draw({ rows = 120, seed = 1, link = (x, e) => x[0] + e } = {}) {
  const random = Random.seeded(seed, 'lasso-sir');
  const [z, u] = [5, 5].map((count) => range(rows).map(() => [...random.normals(count)]));
  const x = z.map((row, i) => range(4).map((j) => row[j] + row[j + 1] / 2 + u[i][j]));
  return { x, z, y: x.map((row, i) => link(row, u[i][1] + 0.3 * u[i][4])) };
}

function run(rows, y, columns, options) {
  const parts = range(3).map((s) => {
    const own = (_, i) => i % 3 === s;
    return { x: rows.filter(own), y: y.filter(own), columns };
  });
  return fit(parts, { masks: false, seed: 1, slices: 4, ...options });
}

const oneStage = ({ x, y }, options) => run(x, y, undefined, { method: 'lasso-sir', ...options });
const twoStage = ({ x, z, y }, options) =>
  run(
    x.map((row, i) => [...row, ...z[i]]),
    y,
    [...X, ...Z],
    { method: 'two-stage-lasso-sir', instruments: Z, ...options },
  );
const withInstruments = (data, change) => ({ ...data, z: data.z.map((row, i) => change(row, data.x[i], i)) });
const distance = (a, b) => subspaceDistance(fromRows(a), fromRows(b));
const onStandardized = ({ directions, scale }) =>
  directions.map((b) => b.map((value, j) => value * scale[j]));

/** Two directions at their penalties, and the cross-validation of the first, against the same on the rows of w. */
function expectPlainFit(model, w, all, y) {
  const found = pseudoResponses(w, y, 4, model.options.kernel);
  const { penalties, folds: count, tuning } = model.diagnostics;
  found.forEach(({ value, response }, k) => {
    expect(model.eigenvalues[k]).toBeCloseTo(value, 8);
    expect(distance([onStandardized(model)[k]], [lassoOf(w, response)(penalties[k])])).toBeLessThan(1e-7);
  });

  const columns = range(all.columns);
  const source = memorySource(
    all.rows,
    columns.map((j) => Float64Array.from(all.getColumn(j))),
    [],
  );
  const frame = { columns, means: columns.map(() => 0), scales: columns.map(() => 1), pooling: 'pooled' };
  const labels = foldLabels(new SiteRows(source, {}).standardize(frame), { seed: 1, count });
  const [[{ response, vector }], scales] = [found, scalesOf(w)];
  const errors = tuning.points.map(() => 0);
  for (const fold of range(count)) {
    const [training, held] = [false, true].map((out) =>
      range(w.rows).filter((i) => (labels[i] === fold) === out),
    );
    const lasso = lassoOf(
      w.subMatrixRow(training),
      training.map((i) => response[i]),
    );
    tuning.points.forEach(({ value }, i) => {
      errors[i] +=
        residualSquares(w, response, lasso(value, scales), training, held) / dot(response, response);
    });
  }
  expectClose(
    tuning.points.map(({ score }) => score),
    errors,
    1e-5,
  );
  expect(tuning.points[0].value).toBeCloseTo(
    Math.max(...vector.map((value, j) => Math.abs(value) / scales[j])),
    8,
  );
  expect(penalties[0]).toBe(tuning.points[errors.indexOf(Math.min(...errors))].value);
}

describe('lasso-sir', () => {
  it.each(['slice-means', 'within-slice'])(
    'is the plain fit on pooled rows, with the kernel %s',
    async (kernel) => {
      const data = draw({ link: twoIndices });
      const model = await oneStage(data, { kernel, dimension: 2, folds: 3 });
      expectPlainFit(model, standardized(data.x), standardized(data.x), data.y);
      expectClose(scalesOf(transform(model, { x: data.x })), [1, 1], 1e-9);
    },
  );

  it('spans what SIR does, without a penalty and with every direction', async () => {
    const agrees = async (seed) => {
      const data = draw({ seed });
      const [ours, sir] = [
        await oneStage(data, { rho: 0, dimension: 3 }),
        await oneStage(data, { method: 'sir', dimension: 3 }),
      ];
      expect(distance(ours.directions, sir.directions)).toBeLessThan(1e-7);
      expect(ours.diagnostics.statistics.join()).not.toMatch(/fold|pseudo/);
    };
    await fc.assert(fc.asyncProperty(fc.nat(), agrees), { seed: 1, numRuns: 3 });
  });

  it.each([
    ['bic', 0],
    ['ebic', 2 * Math.log(4)],
  ])('scores penalties by %s', async (tune, extra) => {
    const data = draw();
    const { points } = (await oneStage(data, { tune, dimension: 1 })).diagnostics.tuning;
    const w = standardized(data.x);
    const [{ response }] = pseudoResponses(w, data.y, 4);
    const b = lassoOf(w, response)(points[8].value);
    const misfit = 120 * Math.log(residualSquares(w, response, b) / dot(response, response));
    expect(points[8].score).toBeCloseTo(misfit + b.filter(Boolean).length * (Math.log(120) + extra), 3);
  });

  it('fits a wide table exactly from a working set', async () => {
    const random = Random.seeded(1, 'wide');
    const x = range(60).map(() => [...random.normals(210)]);
    const data = { x, y: x.map((row) => row[0] - row[5]) };
    const model = await oneStage(data, { folds: 3 });
    expect(model.selected).toEqual(expect.arrayContaining(['x1', 'x6']));
    expect(model.diagnostics.statistics).toContain('fold-covariance-rows');
    expect(model.diagnostics.statistics).not.toContain('covariance');
    // The slice means give η, and with it the KKT conditions of every column.
    const w = standardized(x);
    const order = range(60).sort((i, j) => data.y[i] - data.y[j]);
    const means = new Matrix(
      range(4).map((h) => w.subMatrixRow(order.slice(15 * h, 15 * h + 15)).mean('column')),
    );
    let eta = Matrix.columnVector(onStandardized(model)[0]);
    for (let step = 0; step < 200; step++) eta = means.transpose().mmul(means.mmul(eta.div(eta.norm())));
    const [target, b] = [eta.div(eta.norm()).to1DArray(), onStandardized(model)[0]];
    const fitted = w
      .transpose()
      .mmul(w.mmul(Matrix.columnVector(b)))
      .div(60)
      .to1DArray();
    const [rho] = model.diagnostics.penalties;
    const size = (target[0] - rho * Math.sign(b[0])) / fitted[0];
    const gradient = target.map((value, j) => (value - size * fitted[j]) / rho);
    expectClose(
      gradient,
      gradient.map((value, j) => Math.sign(b[j]) || Math.max(-1, Math.min(1, value))),
      1e-6,
    );
    await expectRefusal(() => oneStage(data, { rho: 0 }), 'bad-option', /more rows than columns/);
  });

  it('splits values into two clusters', () => {
    expect(
      [
        [5, 1, 0],
        [0, 4, 5, 1],
        [1, 0],
      ].map(upperCluster),
    ).toEqual([1, 2, 1]);
  });

  it.each(['bic', 'cv'])(
    'finds one direction, two, and two of three classes, with selectorTune=%s',
    async (selectorTune) => {
      const links = [(x) => x[0], twoIndices, (x) => (x[0] > 0.5 ? 'a' : x[2] > 0 ? 'b' : 'c')];
      const models = await Promise.all(
        links.map((link) => oneStage(draw({ rows: 300, link }), { selectorTune, slices: 6 })),
      );
      expect(models.map(({ dimension }) => dimension)).toEqual([1, 2, 2]);
    },
  );

  it('keeps one direction of noise, and says so', async () => {
    const model = await oneStage({ ...draw(), y: draw({ seed: 2 }).y });
    expect(model.dimension).toBe(1);
    expect(notices(model)).toMatch(/may be noise/);
  });

  it('takes BIC where the pseudo-responses would give away a small slice of a fold', async () => {
    const data = draw({ rows: 160 });
    const [few, all] = await Promise.all(
      [1, 3].map((dimension) => oneStage(data, { dimension, minGroupRows: 21 })),
    );
    expect(few.diagnostics.folds).toBeGreaterThan(1);
    expect(notices(all)).toMatch(/BIC took the place/);
    expect(all.diagnostics.statistics).not.toContain('pseudo-response-sums');
  });

  it.each([
    [{ rho: 2 }, /keeps no column. Set rho below 0\.\d/],
    [{ rho: 0.1, tune: 'bic' }, /"tune"/],
    [{ tune: 'bic', folds: 3 }, /"folds"/],
    [{ dimension: 1, selectorTune: 'cv' }, /"selectorTune"/],
    [{ instruments: ['x1'] }, /no option "instruments"/, 'unknown-option'],
    [{ kernel: 'within-slice', dimension: 4, slices: 8 }, /positive eigenvalue/, 'too-many-directions'],
  ])('refuses %j', (options, message, code = 'bad-option') =>
    expectRefusal(() => oneStage(draw(), options), code, message),
  );

  it('has sites refuse pseudo-responses of the wrong shape', () => {
    const slicing = { cuts: [0], slices: [0, 1] };
    const params = {
      columns: [0],
      total: 9,
      slicing,
      fold: { seed: 1, count: 2, index: 0 },
      levels: [[1, -1]],
    };
    const accepts = (change) => pseudoResponseSums.params.safeParse({ ...params, ...change }).success;
    expect([{}, { levels: [[1]] }, { slopes: [[1, 2]] }].map(accepts)).toEqual([true, false, false]);
  });
});

describe('two-stage-lasso-sir', () => {
  it.each([
    ['bic', 'slice-means', 0],
    ['ebic', 'within-slice', 2 * Math.log(5)],
  ])('is the plain fit on the fitted values, with %s and %s', async (firstStageTune, kernel, extra) => {
    const { x, z, y } = draw({ link: twoIndices });
    const model = await twoStage({ x, z, y }, { firstStageTune, kernel, dimension: 2, folds: 3 });
    const w = fittedValues(standardized(x), standardized(z), Math.log(120) + extra);
    expectPlainFit(model, w, standardized(x.map((row, i) => [...row, ...z[i]])), y);
    expectClose(scalesOf(transform(model, { x })), [1, 1], 1e-9);
  });

  it('removes the bias that one stage has', async () => {
    const data = draw({ rows: 1000 });
    const error = ({ directions }) => distance(directions, [[1, 0, 0, 0]]);
    expect(error(await oneStage(data))).toBeGreaterThan(0.4);
    expect(error(await twoStage(data))).toBeLessThan(0.1);
  });

  it('is lasso-sir where the instruments are the features, or copy them', async () => {
    const data = draw();
    const same = await twoStage(data, { features: X, instruments: X });
    expectClose(loadings(same), loadings(await oneStage(data)), 1e-8);
    const copies = withInstruments(data, (z, x) => [...x.map((value) => 1 - 2 * value), z[4]]);
    expectClose(
      loadings(await twoStage(copies, { rho: 0.05 })),
      loadings(await oneStage(data, { rho: 0.05 })),
      1e-8,
    );
  });

  it('chooses K on the columns that the selector names', async () => {
    const data = draw({ rows: 400, link: twoIndices });
    const evidence = async (fitting) => (await fitting).diagnostics.adjustedEigenvalues;
    const options = { slices: 6, rho: 0.01 };
    for (const [selector, x] of [
      ['covariates', data.x],
      ['instruments', data.z],
    ])
      expectClose(
        await evidence(twoStage(data, { ...options, selector })),
        await evidence(oneStage({ ...data, x }, options)),
        1e-8,
      );
    expect((await twoStage(data, options)).dimension).toBe(2);
  });

  it('takes a category as an instrument, and keeps it out of the model', async () => {
    const data = withInstruments(draw({ rows: 300 }), (z) =>
      z.with(0, z[0] < -0.5 ? 'low' : z[0] < 0.5 ? 'middle' : 'high'),
    );
    const model = await twoStage(data);
    expect(model).toMatchObject({ features: X, categories: [] });
    expect(model.diagnostics.firstStage[0]).toMatchObject({
      column: 'x1',
      instruments: expect.arrayContaining(['z1=low', 'z1=high']),
    });
  });

  it('names the features that no instrument predicts, and says when too few tell them apart', async () => {
    const model = await twoStage(draw({ rows: 300 }), { instruments: ['z2'], features: X });
    expect(notices(model)).toMatch(/cannot be selected: x3, x4\./);
    expect(notices(model)).toMatch(/not identified/);
    expect(notices(await twoStage(draw({ rows: 300 })))).not.toMatch(/instruments/);
  });

  it('refuses instruments that are absent, constant or irrelevant, and a selector with a dimension', async () => {
    const data = draw();
    await expectRefusal(() => twoStage(data, { instruments: undefined }), 'bad-option', /needs instruments/);
    await expectRefusal(
      () => twoStage(withInstruments(data, (z) => z.map(() => 1))),
      'bad-data',
      /No usable instrument/,
    );
    await expectRefusal(
      () => twoStage({ ...data, z: draw({ seed: 2 }).z }, { firstStageTune: 'ebic' }),
      'bad-data',
      /predict none/,
    );
    await expectRefusal(
      () => twoStage(data, { selector: 'covariates', dimension: 1 }),
      'bad-option',
      /"selector"/,
    );
  });
});
