import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import { range } from '../../base/lists.js';
import { responseScaleSchema, standardized, type ResponseScale } from '../../data/response.js';
import type { SiteRows } from '../../data/rows/site-rows.js';
import { slice } from '../../data/series/series.js';
import type { Precision } from '../../protocol/ring.js';
import { COUNTS, type Statistic } from '../../protocol/statistic.js';
import { shapeOf } from './schemas.js';
import type { PluginStatistic } from './types.js';

/** Wide enough that an author need not work out a bound. */
const SUMS: Precision = { bound: 2 ** 60, step: 2 ** -50 };

interface Params {
  features: number;
  response?: ResponseScale;
  own: Record<string, unknown>;
}

/** The sum itself, and for each of its numbers the count of rows that add to it. */
export interface GuardedSum {
  total: Statistic<Params>;
  support: Statistic<Params>;
}

/** A plugin's own error could quote a row, so only the statistic is named. */
function fault(name: string, cause: string): InputError {
  return new InputError('bad-file', `The plugin's statistic ${name} ${cause}.`);
}

export function guardedSum(name: string, statistic: PluginStatistic): GuardedSum {
  const params = z.strictObject({
    features: z.int().positive(),
    response: responseScaleSchema.optional(),
    own: z.strictObject(shapeOf(statistic.params)),
  });

  const length = ({ features, own }: Params): number => {
    const count = statistic.length(features, own);
    if (Number.isInteger(count) && count > 0) return count;
    throw fault(name, 'must have a length of 1 or more');
  };

  const termOf = (x: Float64Array, y: number, own: Params['own']): ArrayLike<number> | undefined => {
    try {
      return statistic.term({ x, y }, own);
    } catch {
      throw fault(name, 'threw an error, which is withheld since it could quote a row');
    }
  };

  const sumOf = (rows: SiteRows, asked: Params, part: (value: number) => number): Float64Array => {
    const { features, response, own } = asked;
    const [total, x] = [new Float64Array(length(asked)), new Float64Array(features)];
    for (const { values, start } of rows.blocks(range(features))) {
      const y = response && standardized(slice(rows.responseSeries, start, values.cols), response);
      for (let i = 0; i < values.cols; i++) {
        for (let j = 0; j < features; j++) x[j] = values.data[j * values.cols + i];
        const term = termOf(x, y ? y[i] : NaN, own);
        if (term?.length !== total.length) throw fault(name, 'gave a term that does not have its length');
        for (let k = 0; k < total.length; k++) {
          if (!Number.isFinite(term[k])) throw fault(name, 'gave a term that is not a finite number');
          total[k] += part(term[k]);
        }
      }
    }
    return total;
  };

  return {
    total: {
      name,
      reveals: statistic.reveals,
      params,
      length,
      precision: () => SUMS,
      compute: (rows, asked) => sumOf(rows, asked, (value) => value),
    },
    support: {
      name: `${name}/rows`,
      reveals: `how many rows add to each number of ${name}`,
      params,
      length,
      precision: () => COUNTS,
      compute: (rows, asked) => sumOf(rows, asked, (value) => Number(value !== 0)),
    },
  };
}
