import { counted, InputError } from '../base/errors.js';
import { Random } from '../base/random.js';
import { clone, dense, scaleRows, transpose, unpackTriangle, type Dense } from '../math/linalg/dense.js';
import { leading, positiveEigen, RANK_TOLERANCE, type Eigen } from '../math/linalg/eigen.js';
import { undoRandomRotation } from '../math/linalg/haar.js';
import { gram } from '../math/linalg/products.js';
import { svd } from '../math/linalg/svd.js';
import { covarianceTriangle } from '../statistics/covariance.js';
import { leftRotationKey, maskedBlock, siteSizes } from '../statistics/fedsvd.js';
import type { FitContext } from './method.js';

export const COVARIANCE_STATISTICS = [covarianceTriangle, siteSizes, maskedBlock, leftRotationKey];

/** Each site draws the square of this many normal numbers for Q. */
const MAX_FEDSVD_WIDTH = 8000;

/** The rows that a moment is taken over: all, or those that a seeded fold leaves. */
interface Sample {
  total: number;
  fold?: number;
}

interface Covariance {
  matrix: Dense;
  /** The positive eigenpairs. */
  spectrum: () => Eigen;
}

/** The covariance of these columns, by the fit's aggregation. */
export async function covariance(
  context: FitContext,
  columns: number[],
  sample: Sample = { total: context.rows },
): Promise<Covariance> {
  if (context.aggregation === 'fedsvd') return federatedSvd(context, columns, sample);
  const packed = await context.federation.sum(covarianceTriangle, { columns, ...sample });
  const matrix = unpackTriangle(packed, columns.length);
  return { matrix, spectrum: () => positiveEigen(matrix) };
}

/** A width that holds every site's block, learnt only roughly. */
async function blockWidth({ federation }: FitContext, columns: number): Promise<number> {
  const sizes = [];
  for (let size = 16; size < columns; size = Math.ceil(size * 1.25)) sizes.push(size);
  const larger = await federation.sum(siteSizes, { sizes });
  return sizes[larger.indexOf(0)] ?? columns;
}

async function federatedSvd(context: FitContext, columns: number[], sample: Sample): Promise<Covariance> {
  const { federation } = context;
  const params = {
    columns,
    ...sample,
    width: await blockWidth(context, columns.length),
    sites: federation.sites,
  };
  if (params.width * params.sites > MAX_FEDSVD_WIDTH) {
    throw new InputError(
      'too-large',
      `FedSVD over ${params.sites} sites would rotate ${params.width * params.sites} columns, and the limit is ` +
        `${MAX_FEDSVD_WIDTH}. Use the aggregation secure-sum, which gives the same fit.`,
    );
  }
  const total = await federation.sum(maskedBlock, params);
  const { values, left } = svd(dense(columns.length, params.width * params.sites, total));
  const key = Uint8Array.from(await federation.sum(leftRotationKey, params));
  const eigen = {
    values: values.map((value) => value ** 2 * columns.length),
    vectors: undoRandomRotation(clone(left), new Random(key)),
  };
  const spectrum = leading(eigen, eigen.values.filter((value) => value > RANK_TOLERANCE / 10).length);
  return {
    matrix: gram(transpose(scaleRows(eigen.vectors, eigen.values.map(Math.sqrt)))),
    spectrum: () => spectrum,
  };
}

export function checkRank(dimension: number | 'auto', rank: number): void {
  if (dimension === 'auto' || dimension <= rank) return;
  throw new InputError(
    'too-many-directions',
    `Asked for ${dimension} directions, but the columns span only ${counted(rank, 'dimension')}.`,
  );
}
