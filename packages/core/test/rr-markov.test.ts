import fc from 'fast-check';
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectRefusal, notices } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';
import { summarize } from '../../cli/src/summary.js';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { fit, parseModel, predict, Table, transform } from '../src/index.js';
import { fromRows } from '../src/math/linalg/dense.js';
import { sum } from '../src/math/linalg/vector.js';
import { tryBlockCholesky } from '../src/methods/regression/rr-markov/block-cholesky.js';
import { parameterCount } from '../src/methods/regression/rr-markov/ranks.js';

const STATES = ['a', 'b', 'c', 'd'];

/** From a, b and c in turn, by log odds of rank 2 in z1 to z3. */
function visits(seed, rows = 600) {
  const random = Random.seeded(seed, 'visits');
  return range(rows).map((i) => {
    const [w, z1, z2, z3, z4] = range(5).map(() => random.normal());
    const from = i % 3;
    const odds = STATES.map((_, to) =>
      to === from ? 1 : Math.exp(-0.7 + 0.3 * w + 0.4 * (to - from) * (z1 + z2) + 0.7 * (-1) ** to * z3),
    );
    let rest = random.uniform() * odds.reduce((a, b) => a + b);
    const y = STATES[odds.findIndex((each) => (rest -= each) < 0)];
    return { prior: STATES[from], y, age: 60 + 10 * w, z1: z1 + 0.5 * w, z2: 3 * z2, z3: z3 + 1, z4 };
  });
}

const ROWS = visits(1);
const tableOf = (rows) => Table.fromRecords(rows, 'visits');
const COMMON = { method: 'rr-markov', response: 'y', priorState: 'prior', masks: false };
const run = (options, rows = ROWS) => fit(tableOf(rows), { ...COMMON, ...options });
const movesOf = (model) => model.transitions.origins.flatMap(({ moves }) => moves);
const chances = (model, rows = ROWS) => predict(model, tableOf(rows)).probabilities;
const partial = run({ condition: ['age'] });

// The figures are SciPy's: L-BFGS on the factors from random starts, and the pseudo-inverse of their information.
describe('rr-markov against a general optimiser', () => {
  it('has its maximum at each rank, and the unrestricted one at full rank', async () => {
    const expected = [-715.1121, -686.329167, -683.928397, -682.016796];
    const models = await Promise.all([1, 2, 3, 4].map((dimension) => run({ condition: ['age'], dimension })));
    expectClose(
      models.map(({ diagnostics }) => diagnostics.logLikelihood),
      expected,
      1e-5,
    );
  });

  it('has its maximum without intercepts', async () => {
    const model = await run({ condition: ['age'], dimension: 2, intercept: false });
    expect(model.diagnostics.logLikelihood).toBeCloseTo(-704.302817, 5);
    const zeros = { prior: 'a', age: 0, z1: 0, z2: 0, z3: 0, z4: 0 };
    expectClose(chances(model, [zeros])[0], [0.25, 0.25, 0.25, 0.25], 1e-9);
  });

  it('has its coefficients, and standard errors that allow for the directions', async () => {
    const model = await partial;
    expect([model.dimension, model.diagnostics.converged]).toEqual([2, true]);
    const moves = movesOf(model);
    const some = [moves[0], moves[4], moves[8]].flatMap(({ intercept, coefficients, standardErrors }) => [
      ...[intercept, standardErrors.intercept],
      ...[...coefficients, ...standardErrors.coefficients],
    ]);
    const expected = [
      [-0.370876, 0.23175, 0.025507, 0.021719],
      [-0.604378, 0.237912, 0.015193, 0.025647],
      [-0.534092, 0.245607, 0.075164, 0.024855],
    ];
    expectClose(some, expected.flat(), 2e-5);
    const slopes = Matrix.rowVector(moves[0].effects).mmul(new Matrix(model.directions));
    expectClose(slopes.to1DArray(), [0, 0.218163, 0.09046, -0.818007, 0.102454], 2e-5);
  });
});

describe('rr-markov', () => {
  it("counts parameters as the thesis's Table 4.3 does", () => {
    expect([1, 2, 3].map((rank) => parameterCount(21, 2, 8, rank))).toEqual([70, 96, 120]);
  });

  it("gives the log ratios of the thesis's Table 4.1 when no column matters", async () => {
    const counts = [
      [2634, 524, 464, 40, 15, 33, 101],
      [497, 172, 129, 23, 9, 13, 20],
      [404, 97, 601, 66, 35, 30, 80],
      [0, 0, 0, 154, 50, 16, 31],
    ];
    const rows = counts.flatMap((line, prior) =>
      line.flatMap((count, y) => range(count).map((i) => ({ prior, y, x: i - (count - 1) / 2 }))),
    );
    const model = await run({}, rows);
    expect(model.dimension).toBe(0);
    expect(model.diagnostics.logLikelihood).toBeCloseTo(-6954.3989, 4);
    const ratios = counts.flatMap((line, u) =>
      line.flatMap((count, l) => (l === u || count === 0 ? [] : Math.log(count / line[u]))),
    );
    const intercepts = movesOf(model).map(({ intercept }) => intercept);
    expectClose(intercepts, ratios, 1e-9);
    expect(intercepts[0]).toBeCloseTo(-1.61477, 5);
    const [fromLast] = chances(model, [{ prior: 3, x: 0 }]);
    expectClose(
      fromLast,
      counts[3].map((count) => count / 251),
      1e-9,
    );
  });

  it('never loses likelihood in a step, and says when the steps ran out', async () => {
    const models = await Promise.all(
      [1, 2, 3, 50].map((maxIterations) => run({ dimension: 5, maxIterations })),
    );
    const path = models.map(({ diagnostics }) => diagnostics.logLikelihood);
    expect(path).toEqual(path.toSorted((a, b) => a - b));
    expect([models[0], models[3]].map(({ diagnostics }) => diagnostics.converged)).toEqual([false, true]);
  });

  it('picks the least criterion among all ranks, though it fits only some', async () => {
    const all = await Promise.all(range(5).map((k) => run({ dimension: k + 1 })));
    for (const [selector, price] of Object.entries({ aic: 2, bic: Math.log(600) })) {
      const criteria = all.map(
        ({ diagnostics }) => price * diagnostics.parameters - 2 * diagnostics.logLikelihood,
      );
      expect((await run({ selector })).dimension).toBe(1 + criteria.indexOf(Math.min(...criteria)));
    }
  });

  it('gives the pooled fit over sites, with chances that have its likelihood', async () => {
    const property = fc.asyncProperty(fc.nat(), fc.integer({ min: 1, max: 3 }), async (seed, dimension) => {
      const rows = visits(seed, 450);
      const options = { ...COMMON, dimension, condition: ['age'] };
      const sites = [rows.slice(0, 90), rows.slice(90, 250), rows.slice(250)];
      const model = await fit(
        sites.map((part, s) => Table.fromRecords(part, `site ${s}`)),
        { ...options, masks: true },
      );
      const found = chances(parseModel(JSON.stringify(model)), rows);
      expectClose(found.flat(), chances(await run(options, rows), rows).flat(), 1e-8);
      const logs = rows.map(({ y }, i) => Math.log(found[i][STATES.indexOf(y)]));
      expect(sum(logs)).toBeCloseTo(model.diagnostics.logLikelihood, 5);
      const scores = transform(model, tableOf(rows));
      expectClose(
        scores.transpose().mmul(scores).div(450).to1DArray(),
        Matrix.eye(dimension).to1DArray(),
        1e-8,
      );
    });
    await fc.assert(property, { seed: 1, numRuns: 4 });
  });

  it('is a multinomial regression without a prior state', async () => {
    const rows = ROWS.filter(({ prior }) => prior === 'a');
    const model = await run({ priorState: undefined, exclude: ['prior'], dimension: 2 }, rows);
    const same = await run({ dimension: 2 }, rows);
    expectClose(chances(model, rows).flat(), chances(same, rows).flat(), 1e-9);
  });

  it.each([
    ['wholly', (row) => ({ ...row, y: row.z4 > 0 ? 'a' : 'b' })],
    [
      'in a few rows',
      (row, i) => ({ ...row, z4: Number(row.y === 'a' && i < 60), y: row.y === 'a' ? 'a' : 'b' }),
    ],
  ])('stays finite, and does not claim a maximum, where a column separates %s', async (_, change) => {
    const [rows, options] = [ROWS.map(change), { priorState: undefined, exclude: ['prior'] }];
    const model = await run(options, rows);
    expect(model.diagnostics).toMatchObject({ converged: false, separated: true });
    expect(notices(model)).toMatch(/separate some states/);
    expect(notices(model)).not.toMatch(/limit of iterations/);
    expect(movesOf(model)[0].standardErrors.intercept).toBeNull();
    expect((await run({ ...options, ridge: 1 }, rows)).diagnostics.converged).toBe(true);
  });

  it('does not take a column that varies little in one prior state for separation', async () => {
    const rows = ROWS.map((row) => ({ ...row, z3: row.prior === 'a' ? row.z3 / 40 : row.z3 }));
    const model = await run({ dimension: 5 }, rows);
    expect(model.diagnostics.converged).toBe(true);
    expect(model.diagnostics.logLikelihood).toBeCloseTo(-682.016796, 2);
  });

  it('shows the transitions and the free columns in the summary', async () => {
    const model = await partial;
    const text = summarize({ model, sites: [] }).join('\n');
    expect(text).toMatch(/using all 5 columns/);
    expect(text).toMatch(/a +b +\d+ +-0\.371 /);
    expect(text).toMatch(/age +c +d +0\.0752 +0\.0249/);
    expect(text).toMatch(/No row starts from d/);
  });
});

describe('rare transitions', () => {
  const withRare = (count) => ROWS.map((row, i) => (i < count ? { ...row, y: 'e' } : row));

  it('are left out with a notice, if together they make a group', async () => {
    const model = await run({ dimension: 1 }, withRare(6));
    expect(notices(model)).toMatch(/Left out 3 transitions made by fewer than 5 rows/);
    expect(model.transitions.states).toEqual(STATES);
  });

  it('are refused otherwise', () => expectRefusal(() => run({}, withRare(2)), 'too-few-rows', /expose/));

  it('take a column with them that would set their prior state apart', async () => {
    const rows = ROWS.map((row, i) => ({ ...row, flag: Number(row.prior === 'a' ? i === 0 : i % 2) }));
    const model = await run({ dimension: 1 }, rows);
    expect(model.selected).not.toContain('flag');
    expect(notices(model)).toMatch(/Left out flag/);
    await expectRefusal(() => run({ condition: ['flag'] }, rows), 'too-few-rows', /"flag"/);
  });
});

describe('predicting transitions', () => {
  it('keeps a row in an absorbing state, and says so', async () => {
    const said = [];
    const table = tableOf([{ ...ROWS[0], prior: 'd' }]);
    const found = predict(await partial, table, undefined, { onNotice: (text) => said.push(text) });
    expect(found).toMatchObject({ values: ['d'], probabilities: [[0, 0, 0, 1]] });
    expect(said.join()).toMatch(/absorbing/);
  });

  it("says that a site's own link ignores the prior state", async () => {
    const said = [];
    predict(await partial, tableOf(ROWS), tableOf(ROWS), { onNotice: (text) => said.push(text) });
    expect(said.join()).toMatch(/no prior state/);
  });

  it('needs a known prior state, and a whole model', async () => {
    const model = await partial;
    const { prior, ...rest } = ROWS[0];
    await expectRefusal(() => chances(model, [rest]), 'unknown-column', /"prior"/);
    await expectRefusal(() => chances(model, [{ ...rest, prior: `${prior}?` }]), 'bad-data', /model lacks/);
    const damaged = { ...model, transitions: { ...model.transitions, free: [] } };
    await expectRefusal(() => chances(damaged), 'bad-model', /transitions/);
  });
});

describe('bad input to rr-markov', () => {
  it.each([
    [{ dimension: 5, condition: ['age'] }, 'too-many-directions', /at most 4/],
    [{ dimension: 1, selector: 'bic' }, 'bad-option', /selector/],
    [{ condition: ['age', 'z1', 'z2', 'z3', 'z4'] }, 'bad-option', /every column/],
    [{ priorState: 'before' }, 'unknown-column', /before/],
    [{ priorState: 'y' }, 'bad-option', /"y"/],
  ])('refuses %j', (options, code, message) => expectRefusal(() => run(options), code, message));

  it('refuses states that never change', () => {
    const rows = ROWS.map((row) => ({ ...row, y: row.prior }));
    return expectRefusal(() => run({}, rows), 'constant-response', /nothing to explain/);
  });
});

describe('the Cholesky factor by halves', () => {
  const root = Matrix.random(101, 130, {
    random: (
      (source) => () =>
        source.normal()
    )(Random.seeded(1, 'halves')),
  });
  const matrix = root.mmul(root.transpose());

  it("is ml-matrix's", () => {
    const expected = new CholeskyDecomposition(matrix).lowerTriangularMatrix.to1DArray();
    expectClose(tryBlockCholesky(fromRows(matrix.to2DArray())).data, expected, 1e-10);
  });

  it.each([0, 100])('is undefined with a negative pivot at %i', (i) => {
    expect(tryBlockCholesky(fromRows(matrix.clone().set(i, i, 0).to2DArray()))).toBeUndefined();
  });
});
