import * as z from 'zod';
import { Random } from '../base/random.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import { dense, stack, tabulate, transpose, type Dense } from '../math/linalg/dense.js';
import { rotateAtRandom } from '../math/linalg/haar.js';
import { multiply } from '../math/linalg/products.js';
import { gramFactor } from '../math/linalg/qr.js';
import { scale } from '../math/linalg/vector.js';
import { COUNTS, defineStatistic, foldSchema, momentParams, MOMENTS } from '../protocol/statistic.js';

/** How many sites have more rows than each size. */
export const siteSizes = defineStatistic({
  name: 'site-sizes',
  reveals: 'for sites with fewer rows than columns, how many there are of each size, to within a quarter',
  params: z.strictObject({ sizes: z.array(z.int().positive()) }),
  length: ({ sizes }) => sizes.length,
  precision: () => COUNTS,
  compute: (rows, { sizes }) => Float64Array.from(sizes, (size) => (rows.count > size ? 1 : 0)),
});

/** Every site's block is padded to the same width, so its place in Q says nothing of its size. */
const blockParams = momentParams.extend({
  fold: foldSchema,
  width: z.int().positive(),
  sites: z.int().positive(),
});
type BlockParams = z.infer<typeof blockParams>;

/** Bound to the request, so that one rotation never hides two different blocks. */
function rotationKey(rows: SiteRows, side: 'left' | 'right', params: BlockParams): Uint8Array {
  return rows.sharedKey(JSON.stringify([side, params, rows.frame]));
}

/** At most as many columns as there are features, with the Gram matrix of the site's rows. */
function reducedBlock(rows: SiteRows, columns: readonly number[]): Dense {
  let reduced = dense(columns.length, 0);
  for (const { values } of rows.blocks(columns)) {
    reduced = gramFactor(transpose(stack(transpose(reduced), transpose(values))));
  }
  return reduced;
}

/** P A Q_i of Chai et al. (2022): the total has the singular values of the pooled, centred rows. */
export const maskedBlock = defineStatistic({
  name: 'masked-block',
  reveals: 'a random rotation of a square root of the covariance matrix',
  params: blockParams,
  length: ({ columns, width, sites }) => columns.length * width * sites,
  precision: () => MOMENTS,
  counting: { moments: true },
  work: ({ columns: { length }, width, sites }, rows) =>
    rows * length ** 2 + width * ((width * sites) ** 2 + length * width * sites),
  compute(rows, params) {
    const { columns, total, fold, width, sites } = params;
    const block = reducedBlock(rows.sample(fold), columns);
    if (block.cols > width || sites !== rows.context.sites)
      throw new Error("The site's block does not fit in Q.");
    const offset = rows.context.position * width;
    const axes = tabulate(block.cols, width * sites, (i, j) => (j === offset + i ? 1 : 0));
    const right = rotateAtRandom(axes, new Random(rotationKey(rows, 'right', params)));
    const left = rotateAtRandom(transpose(block), new Random(rotationKey(rows, 'left', params)));
    // P mixes the columns, so an entry can reach the norm of the whole block.
    return scale(multiply(transpose(left), right).data, 1 / Math.sqrt(total * columns.length));
  },
});

/** Discloses P, as the bytes of its key. Q stays secret. */
export const leftRotationKey = defineStatistic({
  name: 'left-rotation-key',
  reveals: 'the left rotation, and so the covariance matrix',
  params: blockParams,
  length: () => 32,
  precision: () => COUNTS,
  compute: (rows, params) =>
    Float64Array.from(rotationKey(rows, 'left', params), (byte) => (rows.context.position === 0 ? byte : 0)),
});
