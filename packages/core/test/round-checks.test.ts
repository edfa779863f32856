import { describe, expect, it } from 'vitest';
import { range } from '../src/base/lists.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { Discloser } from '../src/site/disclosure.js';
import { CountTally } from '../src/site/pooled-counts.js';
import { workOf } from '../src/site/work.js';
import { covarianceTriangle } from '../src/statistics/covariance.js';
import { scoreCovariance } from '../src/statistics/score-covariance.js';
import { responseCounts, sharedSliceCounts } from '../src/statistics/slices.js';

const [total, columns] = [40, [0, 1]];

describe('a covariance matrix', () => {
  /** The id under which a job's sum is counted. */
  function idOf({ fold, recipe }) {
    const [u, v, y] = [1, 2, 3].map((k) => Float64Array.from(range(total), (i) => Math.sin(k * i)));
    const rows = new SiteRows(memorySource(total, [u, v], [y]), { position: 0, sites: 3, minGroupRows: 5 });
    rows.standardize({ columns, means: [0, 0], scales: [1, 1], pooling: 'pooled' });
    if (recipe) rows.replaceColumns(rows.tableColumns);
    const [params, into] = [
      { columns, total, fold },
      { releases: [], slicings: [], silenced: [] },
    ];
    new Discloser({ table: 'table', response: 'y', recipe, minGroupRows: 5 }).witness(
      into,
      { statistic: covarianceTriangle, params },
      rows,
      covarianceTriangle.compute(rows, params),
    );
    return into.releases[0].id;
  }

  it.each([
    ['each fold', [{}, { fold: 1 }, { fold: 2 }]],
    ["each job's replaced columns", [{}, { recipe: 'first' }, { recipe: 'second' }]],
  ])('counts anew for %s, and once when repeated', (_, jobs) =>
    expect(new Set([...jobs, ...jobs].map(idOf)).size).toBe(3),
  );
});

describe("a round's work", () => {
  it('counts each number of the parameters for each row, and not only those of the sum', () => {
    const workWith = (width) => {
      const params = { columns: range(width), total, map: [range(width)] };
      return workOf([{ statistic: scoreCovariance, params }], 100);
    };
    expect(workWith(1010) - workWith(10)).toBe(100 * 2 * 1000);
  });
});

describe('the counts that sites are told', () => {
  const slicing = { cuts: [0], slices: [0, 1] };

  it.each([
    ['a fold', { statistic: sharedSliceCounts, params: { slicing, fold: 1 } }],
    ['a population', { statistic: responseCounts, params: { thresholds: [0], population: { code: 0 } } }],
  ])('stay those of all rows after a count within %s', (_, part) => {
    const [tally, whole] = [new CountTally(), { statistic: sharedSliceCounts, params: { slicing } }];
    tally.observe(whole, Float64Array.of(30, 10));
    tally.observe(part, Float64Array.of(12, 3));
    expect(tally.countsFor([whole]).ranks).toEqual([[0, 30]]);
  });
});
