import { describe, expect, it } from 'vitest';
import { sites } from '../../../test/support/data.js';
import { sparseDirection } from '../src/fit/synthetic.js';
import { fit } from '../src/index.js';

/** Of so many tables with 60 rows and 20 columns, those in which a direction is found. */
async function found(runs, link, options) {
  let count = 0;
  for (let seed = 1; seed <= runs; seed++) {
    const data = sites({ truth: [sparseDirection(20, { 1: 1 })], sizes: [60], link, seed });
    count += Number((await fit(data, { ...options, replicates: 10 })).dimension > 0);
  }
  return count;
}

describe.each([
  { method: 'plssvm' },
  { method: 'pdwd', slices: 4 },
  { method: 'pplr', slices: 4, rho: 0 },
  { method: 'pals', expectiles: 3 },
  { method: 'pdwd', slices: 4, blocks: 5, blockMode: 'raw' },
])('the test for any direction, with %o', (options) => {
  it('seldom finds one in noise on few rows', async () => {
    expect(await found(40, (_, e) => e, options)).toBeLessThanOrEqual(4);
  });

  it('finds a real one there', async () => {
    expect(await found(4, ([u], e) => u + 0.5 * e, options)).toBe(4);
  });
});
