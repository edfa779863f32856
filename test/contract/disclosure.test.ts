import { describe, expect, it } from 'vitest';
import { PREPARATION_STATISTICS } from '../../packages/core/src/fit/site-rules.js';
import { sum } from '../../packages/core/src/math/linalg/vector.js';
import { cellBlocks } from '../../packages/core/src/methods/latent/shared/site-cells.js';
import { CELL_SUMS } from '../../packages/core/src/statistics/cells.js';
import { sharedSliceSums } from '../../packages/core/src/statistics/slices.js';
import { CASES, EXACT_CASES, withColumn } from './cases.js';
import { refusal, refusalOfClasses, refusalOfRareState } from './outcomes.js';
import { fewestRows, recordFit, recordRefusal, thinSums } from './replay.js';

const SMALL = { sizes: [30, 45, 60] };

describe.each(CASES)('%s', (_, { options, draw }) => {
  it("asks for no statistic that grows with a site's rows", async () => {
    const longest = async (sizes) => {
      const { queries } = await recordFit(draw({ sizes }), { ...options, dimension: 1 });
      expect(queries).not.toEqual([]);
      return Math.max(...queries.map(({ statistic, params }) => statistic.length(params)));
    };
    // Sizes of slices and working sets may differ a little. The rows of the largest site grow by 5,600.
    expect((await longest([400, 500, 6200])) - (await longest([400, 500, 600]))).toBeLessThan(500);
  });
});

describe.each(EXACT_CASES)('%s', (name, { method, options, draw, variants }) => {
  const data = draw(SMALL);
  /** The fit must end with a model, or with the refusal given. What it summed before a refusal counts too. */
  const expectNoThinSum = async (parts, more, refused) => {
    const record = await (refused ? recordRefusal : recordFit)(parts, {
      ...options,
      minGroupRows: 9,
      ...more,
    });
    const fewest = fewestRows(record);
    expect(thinSums(record, fewest)).toEqual([]);
    if (refused) return expect(record.refusal).toMatchObject(refused);
    // The check has seen a sum of the method's own.
    for (const prepared of PREPARATION_STATISTICS) fewest.delete(prepared.name);
    expect(fewest.size).toBeGreaterThan(0);
  };

  it.each([{ more: {} }, ...variants.filter(({ refused }) => !refused)])(
    'sums over no group below the minimum, with $more',
    ({ more }) => expectNoThinSum(draw(SMALL, more), more),
  );

  const rare = (i, site) => site === 1 && i < 3;
  const withResponse = (change) =>
    data.map((site, s) => ({ ...site, y: site.y.map((y, i) => change(y, rare(i, s))) }));

  it('sums over no rare class', () =>
    expectNoThinSum(
      withResponse((y, apart) => (apart ? 'rare' : y > 0.5 ? 'high' : 'low')),
      {},
      refusalOfClasses(method) ?? refusalOfRareState(method),
    ));

  it('sums over no rare value of the response', () =>
    expectNoThinSum(
      withResponse((y, apart) => (apart ? 2 : Number(y > 0.5))),
      {},
      refusalOfRareState(method),
    ));

  it('sums over no group below a minimum of 30', async () => {
    if (name !== 'fedssir' && name !== 'best') return expectNoThinSum(data, { minGroupRows: 30 });
    // Each site slices by itself, and the largest has 60 rows.
    await expectNoThinSum(
      data,
      { minGroupRows: 31 },
      refusal('constant-response', /At no site does the response form two groups/),
    );
    await expectNoThinSum(draw({ sizes: [45, 100, 130] }), { minGroupRows: 30 });
  });

  if (method.family)
    it('sums over no column that is seldom 1, or seldom seen', () => {
      const seldom = withColumn(data, 'seldom', (i, site) => Number(rare(i, site)));
      return expectNoThinSum(withColumn(seldom, 'unseen', (i, site) => (rare(i, site) ? i % 2 : null)));
    });

  if ('population' in method.options)
    it('sums over no rare population', async () => {
      const grouped = (third) =>
        withColumn(data, 'group', (i, site) => (rare(i, site) ? third : 'ab'[i % 2]));
      await expectNoThinSum(grouped('a'), { population: 'group' });
      await expectNoThinSum(
        grouped('c'),
        { population: 'group' },
        refusal('too-few-rows', /fewer in group=c/),
      );
    });
});

it('the check finds a slice of three rows', async () => {
  const [, { options, draw }] = CASES.find(([name]) => name === 'sir');
  const data = draw(SMALL);
  const record = await recordFit(data, options);
  const cut = data.flatMap(({ y }) => y).sort((a, b) => a - b)[2] + 1e-4;
  const params = { columns: [0], total: 135, slicing: { cuts: [cut], slices: [0, 1] } };
  record.queries.push({ statistic: sharedSliceSums, params });
  expect(thinSums(record)).toEqual(['slice-sums']);
});

describe.each(CASES.filter(([, { method }]) => method.family))('%s', (_, { options, draw }) => {
  it('would be caught summing over a small fold, or a product of rare columns', async () => {
    const first = withColumn(draw(SMALL), 'x7', (i) => Number(i < 5));
    const data = withColumn(first, 'x8', (i) => Number(i >= 4 && i < 9));
    const record = await recordFit(data, { ...options, dimension: 1, minGroupRows: 9 });
    const summing = (name, part, term) => ({
      name,
      length: () => 1,
      precision: () => CELL_SUMS,
      compute: (rows) =>
        Float64Array.of(sum(Array.from(cellBlocks(rows, [6, 7], part), ({ values }) => term(values)))),
    });
    const fold = { seed: 1, count: 40, index: 3 };
    record.queries.push(
      {
        statistic: summing('fold', { fold, others: false }, ({ data }) =>
          sum(data.map((x) => Number(x < 0.5))),
        ),
      },
      {
        statistic: summing('product', undefined, ({ data, cols }) =>
          sum(data.subarray(cols).map((x, i) => x * data[i])),
        ),
      },
    );
    expect(thinSums(record).toSorted()).toEqual(['fold', 'product']);
  });
});
