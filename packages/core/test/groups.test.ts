import { describe, expect, it } from 'vitest';
import { notices } from '../../../test/support/data.js';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { fit } from '../src/index.js';
import { populationExceptions } from '../src/methods/sir/mp-sir/statistics.js';
import { batchCensus } from '../src/methods/sir/online-sparse-sir/statistics.js';
import { columnExceptions } from '../src/statistics/exceptions.js';
import { foldCensus } from '../src/statistics/folds.js';
import { dealOverlap } from '../src/statistics/screening.js';

/** Two numbers, then the cells that `more` gives for a site and row. */
function sitesOf(sizes, more) {
  const random = Random.seeded(1, 'groups');
  return sizes.map((size, s) => {
    const x = range(size).map((i) => [...random.normals(2), ...Object.values(more(s, i))]);
    const y = x.map(([u, v]) => u + v + 0.3 * random.normal());
    return { x, y, columns: ['u', 'v', ...Object.keys(more(s, 0))] };
  });
}

describe('the counts that vet a group of rows', () => {
  const deal = { seed: 1, count: 2 };
  const slicing = { cuts: [], slices: [0] };
  const frame = { pooling: 'pooled' as const, columns: [0], means: [0], scales: [1] };
  const siteWith = (value) =>
    new SiteRows(memorySource(1, [Float64Array.of(value)], [Float64Array.of(0), Float64Array.of(0)]), {
      position: 0,
      sites: 3,
      minGroupRows: 5,
    }).standardize(frame);

  it.each([
    [foldCensus, range(2).map((index) => ({ fold: { ...deal, index } }))],
    [batchCensus, [{ batch: { ...deal, start: 0, end: 2 } }]],
    [dealOverlap, [{ slicing, deals: [deal, deal], agree: true }]],
    [populationExceptions, [{ population: { place: 1, code: 0 } }]],
  ])("do not depend on the value of a site's only row in it (%#)", (statistic, groups) => {
    const answers = (value) =>
      groups
        .map((group) =>
          String(statistic.compute(siteWith(value), { columns: [0], categories: [], ...group })),
        )
        .sort();
    expect(answers(37)).toEqual(answers(62));
  });
});

it("does not tag a row's value at a site that is no larger than the smallest group", () => {
  const answer = (first) => {
    const source = memorySource(11, [Float64Array.from(range(11), (i) => first + i)], []);
    const rows = new SiteRows(source, { position: 0, sites: 3, minGroupRows: 20 });
    return columnExceptions.compute(rows, { of: 'features', columns: [0], pooling: 'pooled' });
  };
  expect(answer(37)).toEqual(answer(62));
});

describe('a column that marks a site with few rows in a group', () => {
  it('makes the folds fewer', async () => {
    const data = sitesOf([100, 100, 20], (s) => ({ rural: Number(s === 2) }));
    const model = await fit(data, { method: 'lasso-sir', masks: false, seed: 1 });
    expect(model.diagnostics.folds ?? 0).toBeLessThanOrEqual(3);
  });

  it('is not summed over a population', async () => {
    const data = sitesOf([60, 60, 30], (s, i) => ({
      rural: Number(s === 2),
      sex: (s === 2 ? i === 0 : i % 2) ? 'f' : 'm',
    }));
    const model = await fit(data, { method: 'mp-sir', population: 'sex', masks: false });
    expect(notices(model)).toMatch(/Left out rural: within some population/);
  });
});

it('leaves out a category if few rows of a population are at the level that has no column', async () => {
  const ward = (s, i) => {
    if (s === 0 && i < 2) return i === 0 ? 'rare' : 'main';
    return i % 2 ? ['east', 'west'][(i % 4) >> 1] : 'main';
  };
  const data = sitesOf([80, 80, 80], (s, i) => ({ ward: ward(s, i), sex: 'mf'[i % 2] }));
  const model = await fit(data, { method: 'mp-sir', population: 'sex', masks: false });
  expect(notices(model)).toMatch(/Left out ward: within some population/);
});

it('says what the sums over populations at single sites can show', async () => {
  const data = sitesOf([60, 60, 60], (s) => ({ clinic: 'abc'[s] }));
  const model = await fit(data, { method: 'mp-sir', population: 'clinic', masks: false });
  expect(notices(model)).toMatch(/can reveal parts of that site's own statistics/);
});
