import { describe, expect, it } from 'vitest';
import { sharedSliceSums } from '../../packages/core/src/statistics/slices.js';
import { CASES, EXACT_CASES, withColumn } from './cases.js';
import { recordFit, thinSums } from './replay.js';

const SMALL = { sizes: [30, 45, 60] };

describe.each(CASES)('%s', (_, { options, draw }) => {
  it("asks for no statistic that grows with a site's rows", async () => {
    const longest = async (sizes) => {
      const { queries, refusal } = await recordFit(draw({ sizes }), { ...options, dimension: 1 });
      expect(refusal).toBeUndefined();
      return Math.max(...queries.map(({ statistic, params }) => statistic.length(params)));
    };
    // Sizes of slices and working sets may differ a little. The rows of the largest site grow by 5,600.
    expect((await longest([400, 500, 6200])) - (await longest([400, 500, 600]))).toBeLessThan(500);
  });
});

describe.each(EXACT_CASES)('%s', (_, { method, options, draw, variants }) => {
  const data = draw(SMALL);
  const expectNoThinSum = async (parts, more) =>
    expect(thinSums(await recordFit(parts, { ...options, minGroupRows: 9, ...more }))).toEqual([]);

  it.each([{}, ...variants])('sums over no group below the minimum, with %j', (variant) =>
    expectNoThinSum(data, variant),
  );

  it('sums over no rare class, rare value or rare population', async () => {
    const rare = (i, site) => site === 1 && i < 3;
    const withResponse = (change) =>
      data.map((site, s) => ({ ...site, y: site.y.map((y, i) => change(y, rare(i, s))) }));
    await expectNoThinSum(withResponse((y, apart) => (apart ? 'rare' : y > 0.5 ? 'high' : 'low')));
    await expectNoThinSum(withResponse((y, apart) => (apart ? 2 : Number(y > 0.5))));
    await expectNoThinSum(data, { minGroupRows: 30 });
    if (!('population' in method.options)) return;
    for (const third of ['a', 'c']) {
      const grouped = withColumn(data, 'group', (i, site) => (rare(i, site) ? third : 'ab'[i % 2]));
      await expectNoThinSum(grouped, { population: 'group' });
    }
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
