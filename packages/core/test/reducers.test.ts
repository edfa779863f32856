import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { markRows, OMITTED, planRows, selectRows } from '../src/data/rows/row-plan.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { ArraySeries } from '../src/data/series/series.js';
import { Table } from '../src/data/table.js';
import {
  covarianceRows,
  covarianceTriangle,
  residualCovariance,
  responseCovariance,
} from '../src/statistics/covariance.js';
import { directionVariances } from '../src/statistics/pseudo-responses.js';
import { sharedSliceGrams } from '../src/statistics/save.js';
import { sharedSliceSums } from '../src/statistics/slices.js';

const columns = [0, 1, 2];
const FRAME = { columns, means: [0, 0, 0], scales: [1, 1, 1], pooling: 'pooled' };
const PARAMS = {
  columns,
  total: 7,
  of: [1],
  slicing: { cuts: [-0.5, 0.5], slices: [0, 1, 2] },
  response: { mean: 0.2, scale: 2 },
  slopes: [0.5, 0, -1],
  directions: [[0.2, 0.3, -0.5]],
};

function siteOf(values, rows, weights?) {
  const [y, ...x] = values.map((column) => Float64Array.from(rows, (i) => column[i]));
  const source = { ...memorySource(rows.length, x, [y]), weights };
  return new SiteRows(source, { position: 0, sites: 1, minGroupRows: 1 }).standardize(FRAME);
}

describe('a sum over weighted rows', () => {
  it.each([
    covarianceTriangle,
    covarianceRows,
    responseCovariance,
    residualCovariance,
    sharedSliceSums,
    sharedSliceGrams,
    directionVariances,
  ])('is that over repeated rows, for $name', (statistic) => {
    const property = fc.property(fc.constantFrom(1, 30, 4200), fc.nat(), (count, seed) => {
      const random = Random.seeded(seed, 'weights');
      const values = range(4).map(() => random.normals(count));
      const weights = Float64Array.from(range(count), () => random.below(4));
      const repeated = range(count).flatMap((i) => range(weights[i]).map(() => i));
      const expected = statistic.compute(siteOf(values, repeated), PARAMS);
      const found = statistic.compute(siteOf(values, range(count), new ArraySeries(weights)), PARAMS);
      expect([...found]).toEqual([...expected].map((value) => expect.closeTo(value, 8)));
    });
    fc.assert(property, { seed: 1, numRuns: 8 });
  });
});

describe('a plan of rows', () => {
  const schema = { features: [{ name: 'a' }], response: { name: 'y' } };

  it('requires the response, all columns, or in a private job none', () => {
    const required = (missing, isPrivate) => planRows({ missing }, schema, isPrivate).required;
    expect([required('mean', false), required('drop', false), required('drop', true)]).toEqual([
      ['y'],
      ['a', 'y'],
      [],
    ]);
  });

  it('keeps the same rows of a table as of a deployed site', () => {
    const cell = fc.option(fc.nat(9));
    const property = fc.property(
      fc.array(fc.record({ a: cell, y: cell }), { minLength: 1, maxLength: 30 }),
      fc.record({ holdOut: fc.constantFrom(undefined, 1, 4), missing: fc.constantFrom('mean', 'drop') }),
      (records, settings) => {
        const plan = planRows(settings, schema, false);
        const series = (name) => new ArraySeries(Float64Array.from(records, (record) => record[name] ?? NaN));
        const marks = markRows(plan, records.length, series);
        expect([...marks].map((mark) => (mark & OMITTED.gap) > 0)).toEqual(
          records.map(({ a, y }) => y === null || (settings.missing === 'drop' && a === null)),
        );
        const table = Table.fromRecords(records.map((record, id) => ({ ...record, id })));
        expect(selectRows(table, plan).cells('id')).toEqual(
          range(records.length).filter((i) => marks[i] === 0),
        );
      },
    );
    fc.assert(property, { seed: 1, numRuns: 100 });
  });
});
