import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Aggregator } from '../src/protocol/aggregator.js';
import { inProcessTransport } from '../src/site/in-process.js';
import { pooledCuts, responseCounter } from '../src/toolkit/quantiles.js';
import { chiSquareCritical, chiSquareTail, normalQuantile } from '../src/math/special/distributions.js';
import { Random } from '../src/base/random.js';
import { mergeSmallGroups } from '../src/math/ranks/slicing.js';
import { whole } from '../src/data/series/series.js';
import { normalScores } from '../src/methods/sir/fedssir/normal-scores.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { labelsOf, ownSlices } from '../src/statistics/slicing.js';
import { responseCounts } from '../src/statistics/slices.js';
import { expectClose } from '../../../test/support/expect.js';

const source = (y) => memorySource(y.length, [], [Float64Array.from(y)]);
const site = (y) => new SiteRows(source(y), { position: 0, sites: 1, minGroupRows: 5 });
const repeated = (counts) => counts.flatMap((count, value) => Array(count).fill(value));
const distinct = (count) => [...Random.seeded(1, 'y').normals(count)];

async function sliceSizes(y, slices) {
  const halves = [y.filter((_, i) => i % 3 === 0), y.filter((_, i) => i % 3 !== 0)];
  const rules = { statistics: [responseCounts], minGroupRows: 5, fedsvd: false, masks: false };
  const cuts = await pooledCuts(
    responseCounter(new Aggregator(inProcessTransport(halves.map(source), rules))),
    y.length,
    slices,
  );
  const through = [...cuts, Infinity].map((cut) => y.filter((value) => value <= cut).length);
  return { cuts, sizes: through.map((count, h) => count - (through[h - 1] ?? 0)) };
}

describe("a site's own slices", () => {
  it.each([
    [10, [5, 5]],
    [100, Array(5).fill(20)],
    [1000, Array(10).fill(100)],
  ])('cut %d rows into slices of about 20, at least 2 and at most 10', (rows, counts) => {
    expect(ownSlices(site(distinct(rows)), { most: 10, classes: false }).counts).toEqual(counts);
  });

  it('give a large tie a slice of its own', () => {
    const y = [...Array(160).fill(-9), ...distinct(40)];
    expect(ownSlices(site(y), { most: 10, classes: false }).counts).toEqual([160, 20, 20]);
  });

  it('never split a tie and never leave a group under the minimum', () => {
    fc.assert(
      fc.property(
        fc.array(fc.nat(25), { minLength: 10, maxLength: 300, size: 'max' }),
        fc.boolean(),
        (y, classes) => {
          const { slicing, counts } = ownSlices(site(y), { most: 10, classes });
          const labels = labelsOf(site(y), slicing, 0, y.length);
          expect(Math.min(...counts)).toBeGreaterThanOrEqual(5);
          expect(counts).toEqual(counts.map((_, h) => labels.filter((label) => label === h).length));
          expect(y.every((value, i) => labels[y.indexOf(value)] === labels[i])).toBe(true);
        },
      ),
    );
  });

  it('join a small slice to its smaller neighbour, and a small class to the smallest class', () => {
    expect(mergeSmallGroups([6, 30, 2, 20], 5, true)).toEqual([0, 1, 2, 2]);
    expect(mergeSmallGroups([6, 30, 2, 20], 5, false)).toEqual([0, 1, 0, 2]);
  });
});

describe('pooled cuts', () => {
  it('give equal slices at any scale and offset, and are not responses', async () => {
    await fc.assert(
      fc.asyncProperty(
        fc.integer({ min: -20, max: 20 }),
        fc.constantFrom(0, -1e6, 1e9),
        async (exponent, offset) => {
          const y = distinct(120).map((value) => (value + offset) * 10 ** exponent);
          expect((await sliceSizes(y, 6)).sizes).toEqual(Array(6).fill(20));
        },
      ),
    );
    const { cuts } = await sliceSizes(distinct(120), 6);
    expect(cuts.filter((cut) => distinct(120).includes(cut))).toEqual([]);
  });

  it('find ties at values that are not round, and a rare value', async () => {
    expect(
      (
        await sliceSizes(
          repeated([30, 50, 20]).map((value) => 0.1 * value - 0.13),
          10,
        )
      ).sizes,
    ).toEqual([30, 50, 20]);
    expect((await sliceSizes(repeated([194, 6]), 10)).sizes).toEqual([194, 6]);
    expect((await sliceSizes(repeated([6, 194]), 10)).sizes).toEqual([6, 194]);
  });
});

describe('normal scores', () => {
  it('depend on ranks alone, and give ties one score', () => {
    const y = [3, 1, 1, 7, 5, 1];
    const scores = whole(normalScores(site(y)));
    expectClose(whole(normalScores(site(y.map(Math.exp)))), scores, 0);
    expect(new Set([scores[1], scores[2], scores[5]]).size).toBe(1);
    expect(scores.reduce((total, score) => total + score * score, 0)).toBeCloseTo(5, 12);
  });
});

describe('distributions', () => {
  it("agree with SciPy's", () => {
    expect(normalQuantile(1e-6)).toBeCloseTo(-4.753424308822899, 9);
    expect(chiSquareTail(80.02, 42)).toBeCloseTo(0.000366385372545035, 10);
    expect(chiSquareTail(20300, 20000)).toBeCloseTo(0.06734062150394915, 9);
    expect(chiSquareCritical(0.05, 10)).toBeCloseTo(18.307038053275146, 6);
  });
});
