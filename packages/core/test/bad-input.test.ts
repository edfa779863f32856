import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fit, InputError, transform } from '../src/index.js';
import { Random } from '../src/base/random.js';
import { estimationError } from '../src/fit/synthetic.js';
import {
  expectRefusal,
  loadings,
  mapRows,
  notices,
  sites,
  tables,
  TRUTH,
} from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';

const data = sites({ link: ([u], e) => u + 0.6 * u * u + 0.3 * e, sizes: [150, 250, 300] });
const withResponse = (change) =>
  data.map((site, s) => ({ ...site, y: site.y.map((value, i) => change(value, i, s)) }));
const SUPERVISED = ['fedssir', 'sir', 'save', 'phd'];

describe.each([...SUPERVISED, 'pca'])('bad columns, %s', (method) => {
  const run = (parts) => fit(parts, { method, dimension: 1 });

  it.each([NaN, Infinity, -Infinity])('names the place of %d', async (bad) => {
    const spoiled = mapRows(data, (row, i, site) => (site === 1 && i === 7 ? row.with(2, bad) : row));
    await expectRefusal(() => run(spoiled), 'bad-data', /site 2, row 8: the value of "x3" is (NaN|infinite)/);
  });

  it.each([
    ['constant', () => 0.1, /constant.*: x7/],
    ['duplicated', (row) => row[1], /copy.*x7 \(of x2\)/],
    ['duplicated in another unit', (row) => 32 - 1.8 * row[1], /copy.*x7 \(of x2\)/],
  ])('leaves out a %s column with a notice', async (_, extra, notice) => {
    const model = await run(mapRows(data, (row) => [...row, extra(row)]));
    expect(notices(model)).toMatch(notice);
    expectClose(loadings(model), loadings(await run(data)), 1e-9);
  });

  it('keeps a column that is constant at one site only', async () => {
    expect(
      (await run(mapRows(data, (row, _, site) => (site === 0 ? row.with(1, 4) : row)))).features,
    ).toContain('x2');
  });

  it('is not moved by an offset of 1e9', async () => {
    expectClose(
      loadings(await run(mapRows(data, (row) => row.with(1, row[1] + 1e9)))),
      loadings(await run(data)),
      1e-6,
    );
  });

  it('takes a single column', async () => {
    const model = await run(mapRows(data, (row) => [row[1]]));
    expect(model.directions[0][0] * model.scale[0]).toBeCloseTo(1, 10);
    await expectRefusal(
      () =>
        fit(
          mapRows(data, (row) => [row[1]]),
          { method, dimension: 2 },
        ),
      'too-many-directions',
      /span only 1/,
    );
  });
});

describe.each(SUPERVISED)('a bad response, %s', (method) => {
  const run = (parts) => fit(parts, { method, dimension: 1 });

  it('is refused with a NaN, the wrong length, or one value everywhere', async () => {
    await expectRefusal(
      () => run(withResponse((value, i) => (i === 3 ? NaN : value))),
      'bad-data',
      /row 4.*"y" is NaN/,
    );
    await expectRefusal(
      () => run({ x: data[0].x, y: data[1].y }),
      'bad-data',
      /x has 150 rows but y has 250/,
    );
    await expectRefusal(() => run(withResponse(() => 0.1)), 'constant-response', /"y" is constant/);
  });

  it('may be constant at one site', async () => {
    const model = await fit(
      withResponse((value, _, site) => (site === 0 ? 2 : value)),
      { method, dimension: 1, pooling: 'within' },
    );
    expect(estimationError(model, TRUTH)).toBeLessThan(0.4);
    if (method !== 'phd') expect(notices(model)).toMatch('At 1 site the response is constant');
  });

  it('may be 80% ties', async () => {
    const all = data.flatMap(({ y }) => y).sort((a, b) => a - b);
    const model = await run(withResponse((value) => Math.max(value, all[0.8 * all.length])));
    expect(estimationError(model, TRUTH)).toBeLessThan(0.4);
  });

  it('gives the same scores with a collinear column', async () => {
    const wider = mapRows(data, (row) => [...row, row[1] + 2 * row[4]]);
    const [plain, model] = [await run(data), await run(wider)];
    if (method !== 'fedssir') expect(notices(model)).toMatch('collinear: x2, x5, x7');
    const sizes = (fitted, rows) => transform(fitted, rows).to1DArray().map(Math.abs);
    // The refinement stops within a tolerance, and may take another route there.
    expectClose(sizes(model, wider[0].x), sizes(plain, data[0].x), method === 'fedssir' ? 0.02 : 1e-8);
  });
});

describe('bad options', () => {
  const binary = withResponse((value) => Number(value > 0));

  it.each([
    [
      { method: 'sir', slices: 3, dimension: 3 },
      'too-many-directions',
      /3 directions, but 3 slices.*at most 2/,
    ],
    [{ slices: 3, dimension: 3 }, 'too-many-directions', /3 directions, but 3 slices.*at most 2/],
    [{ method: 'fedsir' }, 'unknown-method', /Did you mean "fedssir"/],
    [{ method: 'regression' }, 'unknown-method', /Choose from: fedssir, best, sir/],
    [{ refin: false }, 'unknown-option', /no option "refin". Did you mean "refine"/],
    [{ dimensions: 2 }, 'unknown-option', /Did you mean "dimension"/],
    [{ exclude: ['X22'] }, 'unknown-column', /no column "X22". Did you mean "x2"/],
    [{ features: ['x1', 'y'] }, 'bad-option', /"y" can be only one of/],
    [{ rho: -1 }, 'bad-option', /rho cannot be -1/],
    [{ slices: 2.5 }, 'bad-option', /slices cannot be 2.5/],
    [{ dimension: 0 }, 'bad-option', /dimension cannot be 0/],
    [{ solver: 'fast' }, 'bad-option', /"admm"\|"site-admm"/],
    [{ method: 'sir', cuts: [2, 1] }, 'bad-option', /must ascend/],
    [{ cuts: [1] }, 'bad-option', /pooling=pooled/],
    [{ solver: 'site-admm', pooling: 'pooled' }, 'bad-option', /pooling=within/],
    [{ minSiteRows: 1000 }, 'too-few-rows', /No site has 1000 usable rows/],
    [{ exclude: ['x1', 'x2', 'x3', 'x4', 'x5', 'x6'] }, 'bad-data', /No usable column/],
  ])('%j', (options, code, message) => expectRefusal(() => fit(data, options), code, message));

  it('allows a binary response one direction', () =>
    expectRefusal(() => fit(binary, { dimension: 2 }), 'too-many-directions', /2 slices.*at most 1/));
});

describe('bad data', () => {
  it.each([
    ['no sites', [], {}, 'bad-data', /at least one site/],
    ['not a data set', [[1, 2]], {}, 'bad-data', /expected a Table/],
    [
      'a ragged row',
      { x: [[1, 2], [3]], y: [1, 2] },
      {},
      'bad-data',
      /row 2 of x has 1 values for 2 columns/,
    ],
    ['no response', { x: data[0].x }, {}, 'bad-option', /needs a response/],
    ['a misspelt response', tables(data), { response: 'yy' }, 'unknown-column', /Did you mean "y"/],
    [
      'a response constant within each site',
      withResponse((_, __, site) => site),
      {},
      'constant-response',
      /pooling=pooled/,
    ],
    [
      'a response that differs in two rows',
      withResponse((_, i, site) => Number(i + site < 1)),
      {},
      'constant-response',
      /constant but for fewer than 5 rows/,
    ],
    [
      'classes for phd',
      withResponse((value) => (value > 0 ? 'a' : 'b')),
      { method: 'phd' },
      'bad-data',
      /numeric response/,
    ],
    [
      'an exactly linear response for phd',
      sites({ link: ([u]) => u }),
      { method: 'phd' },
      'bad-data',
      /linear function/,
    ],
    [
      'more columns than rows for sir',
      sites({ sizes: [20], truth: [Array(30).fill(1)] }),
      { method: 'sir' },
      'too-few-rows',
      /Use fedssir/,
    ],
    [
      'huge values',
      mapRows(data, (row) => row.with(0, row[0] * 1e200)),
      {},
      'out-of-range',
      /"x1" are too large/,
    ],
    [
      'tiny values',
      mapRows(data, (row) => row.with(0, row[0] * 1e-200)),
      {},
      'out-of-range',
      /"x1" are too small/,
    ],
  ])('%s', (_, input, options, code, message) => expectRefusal(() => fit(input, options), code, message));

  it('of any small and awkward shape gives a finite model, or a refusal that its data or options call for', async () => {
    const kinds = [
      (random) => random.normal(),
      (random) => Math.round(random.uniform()),
      (random) => Number(random.uniform() < 0.05),
      (random) => Math.exp(6 * random.normal()),
      (random) => (random.uniform() < 0.3 ? null : random.normal()),
      (random) => 'abcd'[Math.floor(4 * random.uniform() ** 2)],
      (_, row) => Number(row[0]) || 0,
      (_, row) => (Number(row[0]) || 0) + (Number(row[1]) || 0),
    ];
    const kind = fc.constantFrom(...kinds);
    const options = fc.record({
      method: fc.constantFrom('fedssir', 'fedssir', 'fedssir', 'sir', 'save', 'phd', 'pca'),
      pooling: fc.constantFrom('within', 'pooled'),
      dimension: fc.constantFrom('auto', 'auto', 1, 2, 3, 4),
      aggregation: fc.constantFrom('secure-sum', 'secure-sum', 'fedsvd'),
    });
    const sizes = fc.array(fc.integer({ min: 10, max: 90 }), { minLength: 1, maxLength: 4 });
    let models = 0;
    await fc.assert(
      fc.asyncProperty(
        sizes,
        fc.array(kind, { minLength: 2, maxLength: 14 }),
        options,
        fc.boolean(),
        fc.nat(),
        async (counts, columns, given, refine, seed) => {
          const random = Random.seeded(seed, 'awkward');
          const parts = counts.map((count) => {
            const rows = Array.from({ length: count }, () =>
              columns.reduce((row, draw) => [...row, draw(random, row)], []),
            );
            return { x: rows.map((row) => row.slice(0, -1)), y: rows.map((row) => row.at(-1)) };
          });
          const outcome = await fit(parts, {
            ...given,
            masks: false,
            ...(given.method === 'fedssir' && { refine }),
          }).catch((error) => error);
          if (!(outcome instanceof Error)) {
            models++;
            const scores = transform(outcome, parts[0].x).to1DArray();
            expect(scores.filter(Number.isFinite)).toHaveLength(counts[0] * outcome.dimension);
            return;
          }
          if (!(outcome instanceof InputError)) throw outcome;
          const response = columns.at(-1);
          // Kinds that give every row a number of its own.
          const varied = (draw) => draw === kinds[0] || draw === kinds[3];
          const due = [
            given.dimension > 1 && 'too-many-directions: Asked for',
            !varied(response) && 'constant-response: ',
            !varied(response) && 'too-few-rows: No site has 10 usable rows',
            !columns.slice(0, -1).some(varied) && 'bad-data: No usable column',
            given.method === 'phd' && response === kinds[5] && 'bad-data: phd needs a numeric response',
            given.method === 'phd' && !varied(response) && 'bad-data: The response is a linear function',
          ].filter(Boolean);
          expect(`${outcome.code}: ${outcome.message}`).toSatisfy((text) =>
            due.some((start) => text.startsWith(start)),
          );
        },
      ),
      { numRuns: 200 },
    );
    expect(models).toBeGreaterThan(100);
  });
});
