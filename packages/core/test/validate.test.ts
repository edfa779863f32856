import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { expectRefusal, notices, pooled, sites } from '../../../test/support/data.js';
import { drawRows, SAVED } from '../../../test/support/validation.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { predictionBins, predictionCounts } from '../src/fit/validate/cells.js';
import { fit, predict, Table, validate } from '../src/index.js';
import { Aggregator } from '../src/protocol/aggregator.js';
import { writeRequest } from '../src/protocol/request.js';
import { inProcessTransport } from '../src/site/in-process.js';
import { columnCounts } from '../src/statistics/columns.js';

const R = JSON.parse(readFileSync('test/reference/validation.json', 'utf8'));
const ROWS = drawRows('smooth', 400, 2);
const GLM = { method: 'conditional-penalized', rho: 0 };
const COLUMNS = { response: 'y', features: ['a', 'b'], masks: false };

const bySite = (rows, change = () => ({})) =>
  [0, 1, 2, 3].map((s) =>
    Table.fromRecords(
      rows.filter(({ site }) => site === s).map((row, i) => ({ ...row, ...change(row, i) })),
      `site ${s}`,
    ),
  );
const mean = (values) => values.reduce((a, b) => a + b) / values.length;

/** The area is held to 0.002, and its interval, which comes from bins, to 0.004. */
function expectFigures({ overall, intervals }, expected, area = 0.002) {
  for (const [name, figures] of Object.entries(expected))
    figures.forEach((figure, k) => {
      const tolerance = name !== 'auc' ? 1e-5 : k === 0 ? area : 0.004;
      expect(Math.abs([overall[name], ...intervals[name]][k] - figure), `${name} ${k}`).toBeLessThan(
        tolerance,
      );
    });
}

describe('a saved model', () => {
  it.each(Object.keys(R.saved))('has the figures of pROC and glm on %s predictions', async (kind) => {
    const rows = drawRows(kind, kind === 'large' ? 20000 : 300, 1);
    expectFigures(await validate(bySite(rows), { model: SAVED, masks: false }), R.saved[kind]);
  });

  it('is scored on two classes as on 0 and 1, and on rows with a response only', async () => {
    const rows = [...drawRows('smooth', 300, 1), { a: 1, b: 1, y: null, site: 0 }];
    const model = {
      ...SAVED,
      responseType: 'classes',
      regression: { ...SAVED.regression, classes: ['alive', 'dead'] },
    };
    const found = await validate(
      bySite(rows, ({ y }) => ({ y: ['alive', 'dead'][y] })),
      { model },
    );
    expectFigures(found, R.saved.smooth);
    expect([found.positive, found.rows]).toEqual(['dead', 300]);
  });

  it('sums the response only in whole groups, and halves no smaller cell', async () => {
    const [sum, asked] = [Aggregator.prototype.sum, []];
    const spy = vi.spyOn(Aggregator.prototype, 'sum').mockImplementation(function (statistic, params) {
      asked.push({ statistic, params });
      return sum.call(this, statistic, params);
    });
    onTestFinished(() => spy.mockRestore());
    const rows = drawRows('inflated', 300, 1);
    await validate(bySite(rows), { model: SAVED, minGroupRows: 12, masks: false });
    // A position is 2^24 times the logit, from the middle of 32 bits.
    const positions = rows.map(({ a, b }) => Math.floor(2 ** 24 * (0.2 + 1.43 * a - 0.37 * b)) + 2 ** 31);
    const within = (start, end) => positions.filter((position) => position >= start && position < end).length;
    const cutsOf = (wanted) =>
      asked.flatMap(({ statistic, params }) => (statistic === wanted ? params.cuts : []));
    const [bins] = cutsOf(predictionBins);
    expect(bins.length).toBeGreaterThan(8);
    bins.forEach((start, b) => expect(within(start, bins[b + 1] ?? Infinity)).toBeGreaterThanOrEqual(12));
    cutsOf(predictionCounts).forEach((cuts, round) => {
      const half = 2 ** (31 - round);
      for (const cut of cuts) expect(within(cut - half, cut + half)).toBeGreaterThanOrEqual(12);
    });
  });

  it('leaves out the slope of predictions that are constant, or that separate the classes', async () => {
    const flat = await validate(
      bySite(ROWS, () => ({ a: 1, b: 0 })),
      { model: SAVED, masks: false },
    );
    expect([flat.overall.auc, flat.overall.calibrationSlope, flat.diagnostics.converged]).toEqual([
      0.5,
      undefined,
      true,
    ]);
    const split = await validate(
      bySite(ROWS, ({ a }) => ({ b: 0, y: Number(a > 0) })),
      { model: SAVED, masks: false },
    );
    expect(split.overall.auc).toBeCloseTo(1, 3);
    expect([split.overall.calibrationSlope, split.diagnostics.converged]).toEqual([undefined, false]);
    expect(notices(split)).toMatch(/calibration line .* did not converge/);
  });
});

describe('leaving each site out', () => {
  it("gives R's figures, each site's, and paired differences", async () => {
    const methods = [GLM, { ...GLM, condition: ['a'], rho: 1e6 }];
    const found = await validate(bySite(ROWS), { ...COLUMNS, by: 'site', methods, masks: true });
    expectFigures(found, R.bySite);
    expectFigures(found.methods[0].bySite[1], R.secondSite, 1e-9);
    expectFigures(found.methods[1].difference, R.difference);
    expect(found.methods[1].method).toBe('conditional-penalized (2)');
    expect(found.methods[0].roc.at(-1)).toEqual({ sensitivity: 1, specificity: 0 });
  });

  it("gives lm's figures for a number", async () => {
    expectFigures(await validate(bySite(ROWS), { ...COLUMNS, ...GLM, response: 'z', by: 'site' }), R.linear);
  });

  it.each([{ method: 'conditional-penalized' }, { method: 'sir', aggregation: 'fedsvd' }])(
    'equals separate fits with gaps and levels, for %o',
    async (own) => {
      const tables = bySite(ROWS, ({ a, b, z }, i) => ({
        a: i % 9 === 0 ? null : a,
        ward: i % 11 === 0 ? null : ['none', 'east', 'west'][i % 3],
        z: z + (i % 3) + b,
      }));
      const options = { response: 'z', features: ['a', 'b', 'ward'], masks: false, ...own };
      const errors = [];
      for (const table of tables) {
        const model = await fit(
          tables.filter((other) => other !== table),
          options,
        );
        errors.push(...predict(model, table).values.map((value, i) => (value - table.cells('z')[i]) ** 2));
      }
      expect((await validate(tables, { ...options, by: 'site' })).overall.rmse).toBeCloseTo(
        Math.sqrt(mean(errors)),
        7,
      );
    },
  );

  it("joins bins that would be one site's", async () => {
    const { methods } = await validate(bySite(ROWS), { ...COLUMNS, ...GLM, rho: 1e6, by: 'site' });
    expect(methods[0].calibration.map(({ rows }) => rows)).toEqual([200, 200]);
  });

  it('gives more classes a Brier score', async () => {
    const tables = bySite(ROWS, ({ z }) => ({ y: z < 1 ? 'low' : z < 2.5 ? 'middle' : 'high' }));
    const errors = [];
    for (const table of tables) {
      const model = await fit(
        tables.filter((other) => other !== table),
        { ...COLUMNS, method: 'sir' },
      );
      const { classes, probabilities } = predict(model, table);
      probabilities.forEach((chances, i) =>
        errors.push(
          3 * mean(chances.map((chance, c) => (chance - Number(classes[c] === table.cells('y')[i])) ** 2)),
        ),
      );
    }
    const { overall } = await validate(tables, { ...COLUMNS, method: 'sir', by: 'site' });
    expect(Object.keys(overall)).toEqual(['brier', 'r2']);
    expect(overall.brier).toBeCloseTo(mean(errors), 7);
  });
});

describe('folds', () => {
  const DATA = sites();

  it('are the same for any method, split into sites, order of rows and unit', async () => {
    const { x, y } = pooled(DATA);
    const other = { x: x.map((row) => row.with(0, 1000 * row[0] + 5)).reverse(), y: y.toReversed() };
    const [alone, together, reseeded] = await Promise.all([
      validate(other, GLM),
      validate(DATA, { methods: [{ method: 'sir', pooling: 'within' }, GLM], masks: false }),
      validate(other, { ...GLM, seed: 2 }),
    ]);
    expect(together.methods[1].overall.r2).toBeCloseTo(alone.overall.r2, 8);
    expect(reseeded.overall.r2).not.toBeCloseTo(alone.overall.r2, 8);
  });

  it('keep their rows from the fit, which then finds nothing in noise', async () => {
    const noise = sites({ link: (_, e) => e, truth: [Array(60).fill(1)], sizes: [50, 50, 50] });
    expect((await validate(noise, { ...GLM, masks: false })).overall.r2).toBeLessThan(-0.3);
  });

  it("take each site's own link for a private model, and say that the figures are not private", async () => {
    const options = {
      methods: ['sir', 'dp-sir'],
      epsilon: 1000,
      bounds: [-6, 6],
      dimension: 1,
      folds: 2,
      masks: false,
    };
    const found = await validate(DATA, options);
    expect(found.methods[1].overall.r2).toBeGreaterThan(0.5);
    expect(notices(found)).toMatch(/No guarantee covers them[^]*dp-sir held no link/);
    await expectRefusal(
      () => validate(DATA, { ...options, folds: undefined, by: 'site' }),
      'bad-option',
      /Validate by fold/,
    );
  });

  it.each([
    [{ by: 'site', folds: 3 }, 'bad-option', /takes no folds/],
    [{ folds: 1 }, 'bad-option', /folds cannot be 1/],
    [{ folds: 20, minGroupRows: 18 }, 'too-few-rows', /fewer than 18.*Use fewer folds/],
    [{ method: 'pca' }, 'bad-option', /predicts no response/],
    [{ method: 'sir', dimension: 7 }, 'too-many-directions', /^Without fold 1, sir failed/],
    [{ holdOut: 1 }, 'bad-option', /neither resume nor holdOut/],
    [{ method: 'sir', methods: ['save'] }, 'bad-option', /not in both/],
    [{ methods: [{ method: 'sir', missing: 'drop' }] }, 'bad-option', /no option "missing" of its own/],
    [{ model: SAVED, method: 'sir' }, 'unknown-option', /saved model has no option "method"/],
    [{ model: { ...SAVED, regression: undefined } }, 'bad-model', /holds no link/],
    [{ model: SAVED }, 'unknown-column', /no column "a"/],
  ])('refuse wrong options (%#)', (options, code, message) =>
    expectRefusal(() => validate(DATA, { ...options, masks: false }), code, message),
  );

  it('need two sites to leave one out, and more than a few cases', async () => {
    await expectRefusal(() => validate(DATA[0], { by: 'site' }), 'bad-option', /at least two sites/);
    const few = bySite(ROWS, (_, i) => ({ y: Number(i === 0) }));
    await expectRefusal(
      () => validate(few, { model: SAVED }),
      'constant-response',
      /but for fewer than 5 rows/,
    );
  });
});

describe('a request', () => {
  const params = { of: 'features', columns: [] };
  const federation = (splits) =>
    new Aggregator(
      inProcessTransport(
        [3, 5, 9].map((rows) => memorySource(rows, [], [])),
        { statistics: [columnCounts], minGroupRows: 1, fedsvd: false, masks: true, splits },
      ),
    );

  it('for all rows is written without a part', () => {
    expect(writeRequest([{ statistic: columnCounts, params }])).toBe(
      '[{"statistic":"column-counts","params":{"of":"features","columns":[]}}]',
    );
  });

  it('leaves out only what its job allows, and shares a round', async () => {
    const whole = federation(['site']);
    const views = [0, 1, 2].map((site) => whole.without({ site, run: 0 }));
    const totals = await Promise.all(views.map((view) => view.sum(columnCounts, params)));
    expect([totals.map(([rows]) => rows), views[0].sites, whole.rounds]).toEqual([[14, 12, 8], 2, 1]);
    const first = { site: 0, run: 0 };
    for (const view of [
      federation().without(first),
      federation([{ seed: 1, count: 5 }]).without(first),
      federation(['site']).without(first).without(first),
      federation([{ seed: 1, count: 5 }]).without({ seed: 2, count: 5, index: 0, run: 0 }),
    ])
      await expect(view.sum(columnCounts, params)).rejects.toThrow('may not leave out');
  });
});
