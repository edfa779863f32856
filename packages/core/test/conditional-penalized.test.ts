import fc from 'fast-check';
import { Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectRefusal, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { dealt, regressionRows } from '../../../test/support/regression.js';
import { fit, parseModel, predict } from '../src/index.js';

const FAMILIES = ['gaussian', 'bernoulli', 'poisson'];
const MEAN = { gaussian: (t) => t, bernoulli: (t) => 1 / (1 + Math.exp(-t)), poisson: Math.exp };
const VARIANCE = { gaussian: () => 1, bernoulli: (mean) => mean * (1 - mean), poisson: (mean) => mean };
const [ROWS, ALL] = [150, [0, 1, 2, 3, 4, 5]];

const draw = (family, seed) =>
  regressionRows({ rows: ROWS, columns: 6, truth: [1, -0.8, 0.25], family, seed });
const run = (table, options) =>
  fit(dealt(table), { method: 'conditional-penalized', masks: false, ...options });
const average = (values) => values.reduce((total, value) => total + value) / values.length;
const deviation = (values) => Math.sqrt(average(values.map((v) => v * v)) - average(values) ** 2);
const predictorOf = ({ regression: { intercept, coefficients } }, row) =>
  coefficients.reduce((total, value, j) => total + value * row[j], intercept);

/** Standardised columns, a standardised Gaussian response, and the variance of the fit without columns. */
function standardized({ x, y }, family = 'gaussian') {
  const z = new Matrix(x).center('column');
  const scales = z.standardDeviation('column', { unbiased: false });
  const [center, scale] = family === 'gaussian' ? [average(y), deviation(y)] : [0, 1];
  return {
    z: z.divRowVector(scales),
    y: y.map((value) => (value - center) / scale),
    unit: VARIANCE[family](average(y)),
    scale,
    slopesOf: ({ regression }) => regression.coefficients.map((value, j) => (value * scales[j]) / scale),
  };
}

/** Plain Newton steps on the pooled rows. It gives a slope for every column, zero outside `used`. */
function newton(table, family, used, ridgeOf = () => 0) {
  const { z, y, unit } = standardized(table, family);
  const a = new Matrix(z.to2DArray().map((row) => [...used.map((j) => row[j]), 1]));
  const ridge = Matrix.diag([...used.map((j) => ROWS * unit * ridgeOf(j)), 0]);
  const b = Matrix.zeros(a.columns, 1);
  for (let step = 0; step < 15; step++) {
    const means = a.mmul(b).to1DArray().map(MEAN[family]);
    const information = a.transpose().mmul(a.clone().mulColumnVector(means.map(VARIANCE[family])));
    const score = a.transpose().mmul(Matrix.columnVector(y.map((value, i) => value - means[i])));
    b.add(solve(information.add(ridge), score.sub(ridge.mmul(b))));
  }
  return ALL.map((j) => (used.includes(j) ? b.get(used.indexOf(j), 0) : 0));
}

const pilotOf = (table, family, free) => newton(table, family, ALL, (j) => (free.includes(j) ? 0 : 1e-3));

function plainLasso(z, target, penalties) {
  const [b, residual] = [penalties.map(() => 0), [...target]];
  const columns = z.transpose().to2DArray();
  for (let sweep = 0; sweep < 200; sweep++)
    columns.forEach((column, j) => {
      const square = average(column.map((value) => value * value));
      const pull = average(column.map((value, i) => value * residual[i])) + square * b[j];
      const next = (Math.sign(pull) * Math.max(0, Math.abs(pull) - penalties[j])) / square;
      column.forEach((value, i) => (residual[i] -= (next - b[j]) * value));
      b[j] = next;
    });
  return b;
}

describe('the identities of a conditional fit', () => {
  const table = draw('gaussian');
  const { z, y, slopesOf } = standardized(table);
  const [given, rest] = [z.subMatrixColumn([0, 1]), z.subMatrixColumn([2, 3, 4, 5])];
  const [condition, rho] = [['x1', 'x2'], 0.01];
  const pilot = pilotOf(table, 'gaussian', [0, 1]);
  const penalties = pilot.slice(2).map((value) => rho / Math.abs(value));

  it('joint is the weighted lasso on what the condition leaves of the columns and the response', async () => {
    const left = (a) => Matrix.sub(a, given.mmul(solve(given, a)));
    const expected = plainLasso(left(rest), left(Matrix.columnVector(y)).to1DArray(), penalties);
    expect(new Set(expected.map((value) => value === 0)).size).toBe(2);
    expectClose(slopesOf(await run(table, { condition, rho })).slice(2), expected, 1e-6);
  });

  it("fixed is the weighted lasso with the pilot's part as an offset", async () => {
    const offset = given.mmul(Matrix.columnVector(pilot.slice(0, 2)));
    const expected = plainLasso(rest, Matrix.columnVector(y).sub(offset).to1DArray(), penalties);
    const model = await run(table, { condition, rho, form: 'fixed' });
    expectClose(slopesOf(model), [...pilot.slice(0, 2), ...expected], 1e-6);
  });

  it("fixed gives the joint fit where the pilot's part is the joint one", async () => {
    // The other columns are made orthogonal to the condition, so no penalty moves its coefficients.
    const apart = Matrix.sub(rest, given.mmul(solve(given, rest))).to2DArray();
    const orthogonal = { x: table.x.map((row, i) => [row[0], row[1], ...apart[i]]), y: table.y };
    const joint = await run(orthogonal, { condition, rho });
    const fixed = await run(orthogonal, { condition, rho, form: 'fixed' });
    expectClose(fixed.regression.coefficients, joint.regression.coefficients, 1e-7);
  });

  it.each(['joint', 'fixed'])('%s without a condition is the adaptive lasso', async (form) => {
    const weighted = pilotOf(table, 'gaussian', []).map((value) => rho / Math.abs(value));
    expectClose(slopesOf(await run(table, { rho, form })), plainLasso(z, y, weighted), 1e-6);
  });

  it.each(FAMILIES)('a large rho, no rho and refit give maximum likelihood: %s', async (family) => {
    const own = draw(family);
    const expectFit = async (options, used) => {
      const model = await run(own, { family, condition: ['x5'], ...options });
      const columns = used ?? model.selected.map((name) => Number(name[1]) - 1);
      expectClose(standardized(own, family).slopesOf(model), newton(own, family, columns), 1e-6);
    };
    await expectFit({ rho: 100 }, [4]);
    await expectFit({ rho: 0 }, ALL);
    await expectFit({ refit: true });
    await expectFit({ refit: true, form: 'fixed' });
  });

  it('meets the conditions for a minimum, in every family and with either penalty', async () => {
    const check = async (seed, family, penalty, size, free) => {
      const own = draw(family, seed);
      const model = await run(own, { family, penalty, rho: size, condition: free.map((j) => `x${j + 1}`) });
      expect(model.diagnostics.converged).toBe(true);
      const { z: columns, unit, scale, slopesOf: slopes } = standardized(own, family);
      const residuals = own.x.map(
        (row, i) => (own.y[i] - MEAN[family](predictorOf(model, row))) / scale / unit,
      );
      expect(Math.abs(average(residuals))).toBeLessThan(1e-7);
      const start = pilotOf(own, family, free);
      slopes(model).forEach((slope, j) => {
        const score = average(columns.getColumn(j).map((value, i) => value * residuals[i]));
        const scad = Math.min(size, Math.max(0, 3.7 * size - Math.abs(slope)) / 2.7);
        const bound = free.includes(j) ? 0 : penalty === 'scad' ? scad : size / Math.abs(start[j]);
        if (slope === 0) expect(Math.abs(score)).toBeLessThan(bound + 1e-4);
        else expect(score).toBeCloseTo(Math.sign(slope) * bound, 4);
      });
    };
    await fc.assert(
      fc.asyncProperty(
        fc.nat(1000),
        fc.constantFrom(...FAMILIES),
        fc.constantFrom('adaptive-lasso', 'scad'),
        fc.constantFrom(0.005, 0.02, 0.1),
        fc.subarray(ALL, { maxLength: 3 }),
        check,
      ),
      { numRuns: 15 },
    );
  });

  it.each([
    ['bic', (squares, k) => ROWS * Math.log(squares / ROWS) + k * Math.log(ROWS)],
    ['aic', (squares, k) => ROWS * Math.log(squares / ROWS) + 2 * k],
    [
      'ric',
      (squares, k) => ROWS * Math.log(squares / (ROWS - k)) + k * (Math.log(ROWS) - 1) + 4 / (ROWS - k - 2),
    ],
  ])('%s does not count the condition, and its least value picks rho', async (tune, criterion) => {
    const model = await run(table, { condition, tune });
    const errors = table.x.map((row, i) => (table.y[i] - predictorOf(model, row)) ** 2);
    const squares = (ROWS * average(errors)) / deviation(table.y) ** 2;
    const least = Math.min(...model.diagnostics.tuning.points.map(({ score }) => score));
    expect(least).toBeCloseTo(criterion(squares, model.selected.length - 2), 2);
  });
});

describe('a conditional model', () => {
  const [numbers, binary, counts] = FAMILIES.map((family) => draw(family));

  it('keeps a useless column that is named, drops the others, and ignores the unit of the response', async () => {
    const model = await run(numbers, { condition: ['x6'], tune: 'ebic' });
    expect(model.selected).toEqual(expect.arrayContaining(['x1', 'x2', 'x6']));
    expect(model.selected).not.toContain('x4');
    const [plain, scaled] = await Promise.all(
      [1, -1e6].map((unit) => run({ ...numbers, y: numbers.y.map((y) => unit * y + 5) }, { tune: 'ric' })),
    );
    expectClose(
      scaled.regression.coefficients.map((value) => value / -1e6),
      plain.regression.coefficients,
      1e-7,
    );
  });

  it('predicts without training rows, and gives the log odds ratio of a two by two table', async () => {
    const cells = [
      [0, 'no', 30],
      [0, 'yes', 10],
      [1, 'no', 12],
      [1, 'yes', 24],
    ];
    const rows = cells.flatMap(([x, y, count]) => Array.from({ length: count }, () => [x, y]));
    const table = { x: rows.map(([x]) => [x]), y: rows.map(([, y]) => y) };
    const model = parseModel(JSON.stringify(await run(table, { condition: ['x1'] })));
    expect(model.regression.coefficients[0]).toBeCloseTo(Math.log(6), 6);
    const { values, probabilities } = predict(model, [[0], [1]]);
    expect(values).toEqual(['no', 'yes']);
    expectClose(probabilities.flat(), [3 / 4, 1 / 4, 1 / 3, 2 / 3], 1e-6);
  });

  it('predicts mean counts, and refuses a row whose mean would overflow', async () => {
    const model = await run(counts, { family: 'poisson' });
    expect(average(predict(model, counts.x).values)).toBeCloseTo(average(counts.y), 6);
    await expectRefusal(() => predict(model, [[1e4, 0, 0, 0, 0, 0]]), 'out-of-range', /too large/);
  });

  it('has no direction for noise, unless one is asked for', async () => {
    const noise = regressionRows({ rows: 60, columns: 8, truth: [] });
    const model = await run(noise);
    expect(model.dimension).toBe(0);
    expect(predict(model, noise.x).values[0]).toBeCloseTo(average(noise.y), 8);
    expect((await run(noise, { dimension: 1 })).dimension).toBe(1);
  });

  it('says when it stopped short, and names a coefficient that has no finite value', async () => {
    expect((await run(binary, { maxIterations: 1 })).diagnostics.converged).toBe(false);
    const x = binary.x.map((row, i) => row.with(5, Number(i < 20 && binary.y[i] === 0)));
    expect(notices(await run({ ...binary, x }, { condition: ['x6'] }))).toMatch('the coefficients of x6:');
    const separated = await run({ ...binary, y: x.map((row) => Number(row[0] > 0)) }, { condition: ['x1'] });
    expect(notices(separated)).toMatch('separate the classes');
    expect(notices(await run(binary))).not.toMatch(/settle|separate/);
  });

  it('keeps every level of a category in the condition', async () => {
    const x = numbers.x.map((row, i) => row.with(5, 'abcd'[Math.floor(i / 40)]));
    const { regression, features, selected } = await run({ ...numbers, x }, { condition: ['x6'] });
    expect(regression.condition).toEqual(features.filter((name) => name.startsWith('x6=')));
    expect(selected).toEqual(expect.arrayContaining(regression.condition));
  });

  it('refuses a value outside the family by its column, without quoting it', async () => {
    for (const [table, family, stray] of [
      [binary, 'binomial', 2],
      [counts, 'poisson', -2],
      [counts, 'poisson', 2.5],
    ])
      await expectRefusal(
        () => run({ ...table, y: table.y.with(9, stray) }, { family }),
        'bad-data',
        /^[^2]*"y" must hold only[^2]*$/,
      );
    const classes = (count) => ({ ...numbers, y: numbers.y.map((_, i) => 'abc'[(i >> 2) % count]) });
    await expectRefusal(() => run(classes(3)), 'bad-data', /"y" has 3 classes/);
    await expectRefusal(() => run(classes(2), { family: 'poisson' }), 'bad-data', /"y" has classes/);
  });

  it('refuses a condition or options that it cannot honour', async () => {
    const withLast = (valueOf) => ({ ...numbers, x: numbers.x.map((row) => row.with(5, valueOf(row))) });
    const wide = regressionRows({ rows: 30, columns: 40, truth: [1] });
    for (const [table, options, code, message] of [
      [numbers, { condition: ['x9'] }, 'unknown-column', /"x9"/],
      [numbers, { condition: ['x2'], exclude: ['x2'] }, 'unknown-column', /"x2"/],
      [numbers, { condition: ['y'] }, 'bad-option', /the response/],
      [withLast(() => 1), { condition: ['x6'] }, 'bad-option', /"x6", which was left out/],
      [withLast((row) => row[0]), { condition: ['x6'] }, 'bad-option', /copy of "x1"/],
      [numbers, { dimension: 2 }, 'too-many-directions', /at most 1/],
      [numbers, { dimension: 1, rho: 100 }, 'too-many-directions', /Lower rho/],
      [numbers, { rho: 0.1, tune: 'aic' }, 'bad-option', /only one/],
      [binary, { tune: 'ric' }, 'bad-option', /needs family=gaussian/],
      [wide, { rho: 0 }, 'too-few-rows', /without a penalty/],
      [wide, { condition: wide.x[0].map((_, j) => `x${j + 1}`) }, 'too-few-rows', /Name fewer/],
    ])
      await expectRefusal(() => run(table, options), code, message);
  });
});
