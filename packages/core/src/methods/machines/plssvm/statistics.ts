import * as z from 'zod';
import { columnsSchema } from '../../../base/lists.js';
import { blocksOf, seriesAt } from '../../../data/rows/row-source.js';
import { rowTags } from '../../../data/rows/row-tags.js';
import { concat } from '../../../math/linalg/vector.js';
import { COUNTS, defineStatistic } from '../../../protocol/statistic.js';

export const TALLY_LOTS = 32;

/**
 * Counts by which two batches of rows can be compared before either is summed: the sum of a byte of each row's hash, the
 * rows in each lot that the hash deals them to, and for each column those that are not 0, then those that are not 1.
 */
export const batchTally = defineStatistic({
  name: 'batch-tally',
  reveals:
    'how many rows hash to each of 32 lots, a checksum of the rows, and how often each column is 0 or 1',
  params: z.strictObject({ columns: columnsSchema }),
  length: ({ columns }) => 1 + TALLY_LOTS + 2 * columns.length,
  precision: () => COUNTS,
  compute({ count, raw, frame, responseSeries }, { columns }) {
    const places = seriesAt(frame.columns, columns);
    const [lots, others] = [new Float64Array(TALLY_LOTS), new Float64Array(2 * columns.length)];
    let checksum = 0;
    for (const tag of rowTags(count, [...seriesAt(raw.features, places), responseSeries])) {
      lots[tag % TALLY_LOTS]++;
      checksum += tag >>> 24;
    }
    for (const { values } of blocksOf(raw, places)) {
      values.data.forEach((value, k) => {
        if (Number.isNaN(value)) return;
        const j = Math.floor(k / values.cols);
        others[j] += Number(value !== 0);
        others[columns.length + j] += Number(value !== 1);
      });
    }
    return concat([[checksum], lots, others]);
  },
});
