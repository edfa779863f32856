import fc from 'fast-check';
import { Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectClose } from '../../../test/support/expect.js';
import { range } from '../src/base/lists.js';
import { Random } from '../src/base/random.js';
import { foldLabels } from '../src/data/rows/folds.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { sum } from '../src/math/linalg/vector.js';
import { Aggregator } from '../src/protocol/aggregator.js';
import { inProcessTransport } from '../src/site/in-process.js';
import { standardize } from '../src/statistics/columns.js';
import { foldCovarianceRows } from '../src/statistics/folds.js';
import { drawFolds, FOLD_MOMENT_STATISTICS, FOLD_STATISTICS, foldMoments } from '../src/toolkit/folds.js';

// A row is two features and the response.
const columns = [0, 1];
const frame = { columns, means: [0, 0], scales: [1, 1], pooling: 'pooled' };

function drawRows(count, seed = 1) {
  const random = Random.seeded(seed, 'rows');
  return range(count).map((i) => [0.8 * random.normal(), 0.8 * random.normal(), i]);
}

function source(rows) {
  const [a, b, y] = range(3).map((j) => Float64Array.from(rows, (row) => row[j]));
  return memorySource(rows.length, [a, b], [y]);
}

const site = (rows) =>
  new SiteRows(source(rows), { position: 0, sites: 1, minGroupRows: 5 }).standardize(frame);
const labelsOf = (rows, count, seed = 1) => [...foldLabels(site(rows), { seed, count })];
const sizesOf = (labels, count) =>
  range(count).map((fold) => labels.filter((label) => label === fold).length);

async function contextOf(...parts) {
  const statistics = [standardize, foldCovarianceRows, ...FOLD_STATISTICS, ...FOLD_MOMENT_STATISTICS];
  const rules = { statistics, minGroupRows: 5, fedsvd: false, masks: false };
  const federation = new Aggregator(inProcessTransport(parts.map(source), rules));
  await federation.sum(standardize, frame);
  const notices = [];
  const notice = (message) => notices.push(message);
  return {
    federation,
    names: columns.map(String),
    rows: parts.flat().length,
    minGroupRows: 5,
    seed: 1,
    notices,
    notice,
  };
}

describe("a site's folds", () => {
  it('hold each row once', () => {
    const rows = site(drawRows(100));
    const held = range(7).flatMap((index) => [...rows.sample({ seed: 1, count: 7, index }).response]);
    expect(held.sort((a, b) => a - b)).toEqual(range(100));
  });

  it('are even, also along a column, and change with the seed', () => {
    const rows = drawRows(4000).sort((a, b) => a[0] - b[0]);
    const labels = labelsOf(rows, 10);
    // Four standard deviations of a binomial count.
    expectClose(sizesOf(labels, 10), Array(10).fill(400), 76);
    expectClose(sizesOf(labels.slice(0, 1000), 10), Array(10).fill(100), 38);
    expect(labelsOf(rows, 10, 2).filter((label, i) => label === labels[i]).length).toBeLessThan(476);
  });

  it('do not depend on the split or on the order of rows', () => {
    fc.assert(
      fc.property(
        fc.nat(),
        fc.integer({ min: 0, max: 60 }),
        fc.integer({ min: 2, max: 50 }),
        (seed, cut, count) => {
          const rows = drawRows(60, seed);
          const order = Random.seeded(seed, 'order').permutation(60);
          const parts = [order.slice(0, cut), order.slice(cut)].map((part) => part.map((i) => rows[i]));
          const whole = labelsOf(rows, count);
          expect(parts.flatMap((part) => labelsOf(part, count))).toEqual(order.map((i) => whole[i]));
        },
      ),
      { seed: 1, numRuns: 30 },
    );
  });

  it('share out equal rows evenly, in any order', () => {
    const rows = range(200).map((i) => [i % 2, 0, i]);
    const labels = labelsOf(rows, 10);
    expect(sizesOf(labels, 10)).toEqual(Array(10).fill(20));
    expect(labelsOf(rows.toReversed(), 10).toReversed()).toEqual(labels);
  });
});

describe('a deal', () => {
  it("gives each fold's moments, though a site has no row in most folds", async () => {
    const rows = drawRows(300);
    const context = await contextOf(rows.slice(0, 2), rows.slice(2));
    const folds = await drawFolds(context, { most: 10, columns });
    const labels = labelsOf(rows, 10);
    expect(folds.map((fold) => fold.rows)).toEqual(sizesOf(labels, 10));
    expect(context.notices).toEqual([]);
    for (const [index, counted] of folds.entries()) {
      const x = new Matrix(rows.filter((_, i) => labels[i] === index).map((row) => row.slice(0, 2)));
      const expected = x.transpose().mmul(x).div(300);
      const { share, sums, products } = await foldMoments(context, counted, columns);
      expect(share).toBe(x.rows / 300);
      expectClose(
        sums,
        x.sum('column').map((value) => value / 300),
        1e-12,
      );
      expectClose(products.data, expected.to1DArray(), 1e-12);
      const params = { columns, of: [1], total: 300, fold: counted.fold };
      expectClose(await context.federation.sum(foldCovarianceRows, params), expected.getRow(1), 1e-12);
    }
  });

  it('shrinks for few rows, and gives up for fewer', async () => {
    const context = await contextOf(drawRows(30));
    const folds = await drawFolds(context, { most: 10, columns });
    expect(Math.min(...folds.map(({ rows }) => rows))).toBeGreaterThanOrEqual(5);
    expect(context.notices).toEqual([
      `Used ${folds.length} folds, since 10 would set fewer than 5 rows apart.`,
    ]);
    expect(await drawFolds(await contextOf(drawRows(9)), { most: 10, columns })).toBeUndefined();
  });

  it('takes a fold of exactly the smallest group, in a slice too, and none smaller', async () => {
    const rows = drawRows(200);
    const labels = labelsOf(rows, 2);
    const withFold = (size) => [
      ...rows.filter((_, i) => labels[i] === 0).slice(0, size),
      ...rows.filter((_, i) => labels[i] === 1),
    ];
    const deal = async (parts, more) => drawFolds(await contextOf(parts), { most: 2, columns: [], ...more });
    expect((await deal(withFold(5)))[0].rows).toBe(5);
    expect(await deal(withFold(4))).toBeUndefined();
    const slicing = { cuts: [0.5], slices: [0, 1] };
    const withSlice = (size) => withFold(50).map(([a, b], i) => [a, b, Number(i < size || i >= 100)]);
    expect((await deal(withSlice(5), { slicing }))[0].counts).toEqual([45, 5]);
    expect(await deal(withSlice(4), { slicing })).toBeUndefined();
  });

  it('shrinks for a rare level, and gives up for a rarer one', async () => {
    const withLevel = (count) => drawRows(400).map(([a, , i]) => [a, Number(i < count), i]);
    const deal = async (count, summed = columns) => {
      const rows = withLevel(count);
      const context = await contextOf(...range(2).map((s) => rows.filter((_, i) => i % 2 === s)));
      return drawFolds(context, { most: 10, columns: summed });
    };
    const { length } = await deal(30);
    expect(length).toBeLessThan(10);
    expect(Math.min(...sizesOf(labelsOf(withLevel(30), length).slice(0, 30), length))).toBeGreaterThanOrEqual(
      5,
    );
    expect(await deal(8)).toBeUndefined();
    expect(await deal(8, [0])).toHaveLength(10);
  });

  it('shrinks for a small slice, and gives up for a smaller one, unless sums span slices', async () => {
    const deal = async (count, slicesPerSum) => {
      const slicing = { cuts: [count - 0.5, 199.5], slices: [0, 1, 2] };
      return drawFolds(await contextOf(drawRows(400)), { most: 10, columns, slicing, slicesPerSum });
    };
    const folds = await deal(30);
    expect(folds.length).toBeLessThan(10);
    expect(Math.min(...folds.flatMap(({ counts }) => counts))).toBeGreaterThanOrEqual(5);
    expect(range(3).map((h) => sum(folds.map(({ counts }) => counts[h])))).toEqual([30, 170, 200]);
    expect(await deal(8)).toBeUndefined();
    expect(await deal(8, 2)).toHaveLength(10);
  });
});
