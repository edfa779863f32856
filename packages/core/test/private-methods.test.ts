import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fit, forecast, parseModel, predict, Table, transform } from '../src/index.js';
import { METHODS } from '../src/methods/registry.js';
import { rhoFor } from '../src/privacy/accountant.js';
import { estimationError, sparseDirection } from '../src/fit/synthetic.js';
import {
  expectRefusal,
  loadings,
  mapRows,
  notices,
  pooled,
  sites,
  tables,
} from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';

const PRIVATE = METHODS.filter((method) => method.private).map(({ name }) => name);
const BOUNDS = [-6, 6];
const EXACT = { epsilon: 1e14, bounds: BOUNDS };
const small = sites();

/** Uncentred columns. The response follows two of the twelve, and so does the first principal component. */
const WIDE = [sparseDirection(12, { 1: 1, 7: -0.7 })];
const large = sites({ sizes: [1000, 2000, 3000], truth: WIDE, correlation: 0, shift: 0 }).map(({ x, y }) => ({
  x: x.map((row, i) => row.map((value, j) => 3 + value + WIDE[0][j] * y[i])),
  y,
}));

describe.each(PRIVATE)('%s', (method) => {
  it.each(
    ['moments', 'gradient'].flatMap((solver) => ['coordinator', 'sites'].map((noise) => [solver, noise])),
  )(
    'finds the direction by %s with noise at the %s, and accounts for every release',
    async (solver, noise) => {
      const options = { method, solver, noise, epsilon: 8, bounds: [-7, 11], dimension: 1 };
      const model = await fit(large, options);
      expect(estimationError(model, WIDE)).toBeLessThan(0.4);
      expect(model.selected).toEqual(expect.arrayContaining(['x2', 'x8']));
      expect(model.selected.length).toBeLessThanOrEqual(method.includes('sparse') ? 6 : 12);
      expect(model.center[1]).toBeCloseTo(3, 0);
      expect(notices(model)).not.toMatch(/noise/);

      const { releases, rho, ...terms } = model.privacy;
      expect(terms).toEqual({ epsilon: 8, delta: 1e-6, noise, honestSites: noise === 'sites' ? 2 : null });
      expect(rho).toBe(rhoFor(terms));
      const costs = releases.map(
        ({ mechanism, values, sensitivity, scale }) =>
          ((mechanism === 'gaussian' ? 1 : values) * (sensitivity / scale) ** 2) / 2,
      );
      expectClose(
        releases.map((release) => release.rho),
        costs,
        1e-9,
      );
      expect(costs.reduce((a, b) => a + b)).toBeLessThanOrEqual(rho);
      expect(costs.reduce((a, b) => a + b)).toBeGreaterThan(0.9 * rho);
      expect(parseModel(JSON.stringify(model))).toEqual(model);
    },
  );

  it('has other noise on every run, whatever the seed, and can be run again from its options', async () => {
    for (const noise of ['coordinator', 'sites']) {
      const model = await fit(small, { method, noise, epsilon: 5, bounds: BOUNDS, seed: 7, masks: false });
      const again = await fit(small, {
        method,
        response: model.response,
        seed: model.seed,
        ...model.options,
      });
      expect(again.options).toEqual(model.options);
      expect(again.eigenvalues).not.toEqual(model.eigenvalues);
    }
  });

  it('on 50 rows at epsilon 0.1 gives a finite result and a warning', async () => {
    for (const solver of ['moments', 'gradient', 'moments']) {
      const model = await fit(sites({ sizes: [50], truth: WIDE }), {
        method,
        solver,
        epsilon: 0.1,
        bounds: BOUNDS,
      });
      expect(model.dimension).toBeGreaterThan(0);
      expect(transform(model, large[0].x).to1DArray().every(Number.isFinite)).toBe(true);
      expect(notices(model)).toMatch(/This fit is mostly noise/);
    }
  });

  it('ends with a whole model for any cells, size and budget', () => {
    const cell = fc.oneof(fc.double(), fc.constantFrom(0, 1, null, 1e300));
    const rows = (width) =>
      fc.array(fc.array(cell, { minLength: width + 1, maxLength: width + 1 }), {
        minLength: 2,
        maxLength: 30,
      });
    const options = fc.record({
      epsilon: fc.constantFrom(1e-3, 1, 1e4, 1e300),
      solver: fc.constantFrom('moments', 'gradient'),
      noise: fc.constantFrom('coordinator', 'sites'),
      dimension: fc.constantFrom('auto', 1),
    });
    return fc.assert(
      fc.asyncProperty(fc.constantFrom(1, 2, 8).chain(rows), options, async (records, chosen) => {
        const data = { x: records.map((row) => row.slice(1)), y: records.map(([y]) => y) };
        const model = await fit(data, { method, bounds: [-100, 1], minSiteRows: 2, ...chosen });
        expect([model.rows, model.features.length]).toEqual([records.length, records[0].length - 1]);
        expect(model.scale.every((scale) => scale > 0)).toBe(true);
      }),
      { numRuns: 20 },
    );
  });
});

describe('with a huge epsilon', () => {
  it('dp-sir is sir on the same cuts, which are the quartiles', async () => {
    const model = await fit(small, { ...EXACT, dimension: 2 });
    const exact = await fit(small, { method: 'sir', cuts: model.diagnostics.cuts, dimension: 2 });
    expectClose(model.diagnostics.sliceShares, [0.25, 0.25, 0.25, 0.25], 0.004);
    expectClose(loadings(model), loadings(exact), 2e-3);
    expectClose(model.eigenvalues, exact.eigenvalues.slice(0, 3), 1e-4);
    expectClose([...model.center, ...model.scale], [...exact.center, ...exact.scale], 1e-4);
  });

  it('dp-pca is pca of the columns scaled by their bounds', async () => {
    const units = [1e-9, 1e12, 3, 1e-3, 1e5, 1];
    const bounds = Object.fromEntries(
      units.map((unit, j) => [`x${j + 1}`, BOUNDS.map((bound) => (bound + 50) * unit)]),
    );
    const data = mapRows(small, (row) => row.map((value, j) => (value + 50) * units[j]));
    const model = await fit(data, { ...EXACT, method: 'dp-pca', bounds, dimension: 2 });
    const exact = await fit(small, { method: 'pca', standardize: false, dimension: 2 });
    expectClose(
      loadings(model).map((loading, k) => 6 * loading * units[k % 6]),
      loadings(exact),
      1e-3,
    );
    expectClose(
      model.eigenvalues.map((value) => 36 * value),
      exact.eigenvalues,
      1e-3,
    );
  });

  it('values are clipped, and a gap or a non-finite cell takes its declared value', async () => {
    const bounds = { '*': [-1, 2], x2: { min: -2, max: 2, fill: 1 }, y: { min: -9, max: 9, fill: 4 } };
    const faults = [null, NaN, Infinity, 1e300];
    const { x, y } = pooled(small);
    const dirty = {
      x: x.map((row, i) => (i < 80 ? row.with(i % 2, faults[i % 3 === 0 ? 3 : (i % 5) % 3]) : row)),
      y: y.map((value, i) => (i % 9 === 0 ? faults[i % 2] : value)),
    };
    const clean = {
      x: dirty.x.map((row) =>
        row.map((value, j) =>
          Number.isFinite(value) ? Math.min(2, Math.max(j === 1 ? -2 : -1, value)) : j === 1 ? 1 : 0.5,
        ),
      ),
      y: dirty.y.map((value) => (Number.isFinite(value) ? value : 4)),
    };
    const common = { cuts: [-1, 0, 1], dimension: 1 };
    const model = await fit(dirty, { ...EXACT, ...common, bounds });
    expectClose(loadings(model), loadings(await fit(clean, { method: 'sir', ...common })), 1e-3);
    expect([model.rows, notices(model)]).toEqual([y.length, '']);
  });

  it.each([
    ['a rare event', (y) => Number(y > 2.6)],
    ['many zeros', (y) => Math.max(0, y)],
    ['a large offset', (y) => 1e9 + y],
    ['a tiny scale', (y) => 1e-13 * y],
  ])('a response with %s is sliced without bounds', async (_, change) => {
    const data = small.map(({ x, y }) => ({ x, y: y.map(change) }));
    const { diagnostics } = await fit(data, EXACT);
    const exact = await fit(data, { method: 'sir', slices: 4, minGroupRows: 1 });
    const [lowest] = exact.diagnostics.sliceCounts;
    expect(diagnostics.sliceShares[0]).toBeCloseTo(lowest / exact.rows, 2);
    expect(diagnostics.sliceShares.length).toBeGreaterThan(1);
  });

  it('K is chosen, and a column is found whose own correlation with the response is nil', async () => {
    const truth = [sparseDirection(30, { 0: 1, 1: -0.5 }), sparseDirection(30, { 20: 1 })];
    const link = ([u, v], e) => u / (0.5 + (v + 1.5) ** 2) + 0.1 * e;
    const data = sites({ sizes: [3000], truth, correlation: 0.5, shift: 0, link });
    const model = await fit(data, { ...EXACT, method: 'dp-sparse-sir' });
    expect([model.dimension, model.selected]).toEqual([2, ['x1', 'x2', 'x21']]);
    expect((await fit(data, EXACT)).dimension).toBe(2);
    expect((await fit(small, EXACT)).dimension).toBe(1);
  });
});

describe('nothing is read off the data for free', () => {
  const labelled = tables(small, (row, _, y) => ({
    group: row[0] > 0 ? 'b' : 'a',
    y: y > 0 ? 'yes' : 'no',
    flat: 1,
    empty: null,
  }));
  const bounds = { '*': BOUNDS, group: ['b', 'a', 'unseen'], y: ['no', 'maybe', 'yes'] };

  it('columns and levels are the declared ones, even if constant, empty or unseen', async () => {
    const model = await fit(labelled, { epsilon: 300, response: 'y', bounds, dimension: 1 });
    expect(model.features).toEqual([
      'x1',
      'x2',
      'x3',
      'x4',
      'x5',
      'x6',
      'group=a',
      'group=unseen',
      'flat',
      'empty',
    ]);
    expect(model.categories).toEqual([{ column: 'group', levels: bounds.group }]);
    expect(notices(model)).toBe('');
    const { values } = predict(model, labelled[0], labelled[1]);
    expect(values.filter((value, i) => value === labelled[0].cells('y')[i]).length).toBeGreaterThan(45);
  });

  it.each([
    [{ bounds: BOUNDS }, 'bad-data', /"group" holds text.*never reads levels/],
    [{ bounds, categorical: ['flat'] }, 'bad-option', /"flat" has no declared levels/],
    [{ bounds: { ...bounds, group: ['a'] } }, 'bad-data', /level of "group" is not one of a/],
    [{ bounds: { ...bounds, '*': undefined } }, 'bad-option', /expected \[min, max\]/],
    [{ bounds: { group: bounds.group, y: bounds.y, x1: BOUNDS } }, 'bad-option', /has none for x2, x3/],
    [{ bounds: { ...bounds, x11: BOUNDS } }, 'unknown-column', /Did you mean "x1"/],
    [{ bounds: { ...bounds, x1: [2, 1] } }, 'bad-option', /"x1" are not valid: the lower bound/],
    [{ bounds: { ...bounds, x1: { min: 0, max: 1, fill: 2 } } }, 'bad-option', /fill must lie within/],
    [{ bounds, dimension: 3 }, 'too-many-directions', /3 slices of the response can give at most 2/],
    [{ bounds, method: 'dp-sparse-sir', sparsity: 1, dimension: 2 }, 'too-many-directions', /sparsity of 1/],
    [{ bounds, siteColumn: 'empty' }, 'missing-values', /row 1: "empty" is missing/],
    [{ bounds, missing: 'drop' }, 'bad-option', /would show whether there are gaps/],
    [{ bounds, aggregation: 'fedsvd' }, 'bad-option', /FedSVD has no private form/],
    [{ bounds, method: 'save' }, 'bad-option', /save has no private form/],
    [{ bounds, method: 'sir' }, 'bad-option', /Its private form is dp-sir/],
    [{ bounds, epsilon: 0 }, 'bad-option', /epsilon cannot be 0/],
    [{ bounds, epsilon: Infinity }, 'bad-option', /epsilon cannot be Infinity/],
    [{ bounds, epsilon: 1e-9, delta: 1e-9 }, 'bad-option', /too small a budget/],
    [{ bounds, delta: 1 }, 'bad-option', /delta cannot be 1/],
    [{ bounds, honestSites: 1 }, 'bad-option', /only to noise at the sites/],
    [{ bounds, noise: 'sites', honestSites: 3 }, 'bad-option', /at most 2 can be assumed honest/],
    [{ epsilon: undefined, method: 'dp-sir' }, 'bad-option', /dp-sir needs epsilon/],
    [{ epsilon: undefined, noise: 'sites' }, 'bad-option', /noise needs epsilon/],
  ])('%j is refused before any round', (options, code, message) => {
    const onProgress = () => expect.unreachable();
    return expectRefusal(
      () => fit(labelled, { epsilon: 1, response: 'y', onProgress, ...options }),
      code,
      message,
    );
  });

  it('a fit whose requests would be too large is refused before it starts', () => {
    const wide = { x: Array(10).fill(Array(401).fill(0)) };
    return expectRefusal(
      () => fit(wide, { ...EXACT, method: 'dp-pca', solver: 'gradient' }),
      'too-large',
      /at most 400 columns/,
    );
  });

  it('a weak delta and a K that the slices cannot give are noticed', async () => {
    const data = small.map(({ x, y }) => ({ x, y: y.map(Math.sign) }));
    const model = await fit(data, { ...EXACT, delta: 0.01, dimension: 2 });
    expect(notices(model)).toMatch(
      /Delta 0.01 is not below one over the 340 rows[^]*only 1 direction, where 2/,
    );
  });
});

describe('a forecast', () => {
  it('agrees with fits to tables of that size, though it simulates smaller ones', async () => {
    const truth = [sparseDirection(20, { 3: 1, 9: 1 })];
    const data = sites({
      sizes: [40_000],
      truth,
      correlation: 0,
      shift: 0,
      link: ([u], e) => u + Math.SQRT2 * e,
    });
    const { error, samplingError, mostlyNoise } = await forecast({ rows: 40_000, columns: 20, epsilon: 0.2 });
    const actual = estimationError(await fit(data, { epsilon: 0.2, bounds: [-3, 3], dimension: 1 }), truth);
    // With 19 degrees of freedom, an error is this far from its median with a chance under 1e-6.
    expect(Math.abs(Math.log(actual / error))).toBeLessThan(Math.log(4));
    // Least squares would have √(2 x 19 / 40,000), and four slices lose a little to it.
    expect(samplingError / 0.031).toBeCloseTo(1.1, 0);
    expect([error > 3 * samplingError, mostlyNoise]).toEqual([true, false]);
  });

  it('says when a fit would be mostly noise, and refuses what a fit would', async () => {
    expect((await forecast({ rows: 50, columns: 10, epsilon: 0.1, method: 'dp-pca' })).mostlyNoise).toBe(
      true,
    );
    await expectRefusal(
      () => forecast({ rows: 50, columns: 1, epsilon: 1 }),
      'bad-option',
      /columns cannot be 1/,
    );
    await expectRefusal(
      () => forecast({ rows: 50, columns: 5, epsilon: 1, method: 'phd' }),
      'bad-option',
      /no private form/,
    );
  });
});

it('a stored private model of format 1 opens whole, and scores rows', () => {
  const text = readFileSync(
    new URL('../../../test/fixtures/private-model-format-1.json', import.meta.url),
    'utf8',
  );
  const model = parseModel(text);
  expect(model).toEqual(JSON.parse(text));
  const atCenter = Table.fromColumns(
    Object.fromEntries(model.features.map((name, j) => [name, [model.center[j]]])),
  );
  expect(transform(model, atCenter).to1DArray()).toEqual([0]);
});
