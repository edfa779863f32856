import * as z from 'zod';
import { pieces } from '../data/series/series.js';
import { FAMILIES } from '../math/special/families.js';
import { COUNTS, defineStatistic } from '../protocol/statistic.js';

/** The sites with a response other than 0 and 1, the sites with one that is no count, and the rows not at zero. */
export const responseKinds = defineStatistic({
  name: 'response-kinds',
  reveals: 'at how many sites the response is all 0 and 1, or all counts, and how many responses are zero',
  params: z.strictObject({}),
  length: () => 3,
  precision: () => COUNTS,
  compute(rows) {
    const found = new Float64Array(3);
    for (const [values] of pieces(rows.responseSeries)) {
      for (const value of values) {
        if (!FAMILIES.bernoulli.holds(value)) found[0] = 1;
        if (!FAMILIES.poisson.holds(value)) found[1] = 1;
        if (value !== 0) found[2]++;
      }
    }
    return found;
  },
});
