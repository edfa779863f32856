import { counted, InputError, listNames } from '../base/errors.js';
import { row, transpose, type Dense } from '../math/linalg/dense.js';
import { whitener, type Eigen } from '../math/linalg/eigen.js';
import { dot } from '../math/linalg/vector.js';
import { checkRank, covariance } from './covariance.js';
import type { FitContext } from './method.js';

/** Before any sum that a dense method needs. */
export function requireTall(context: FitContext): void {
  context.stage('covariance');
  const { columns, rows } = context;
  const means = context.pooling === 'within' ? context.federation.sites : 1;
  const independent = columns.length - context.redundantLevels;
  if (independent >= rows - means) {
    throw new InputError(
      'too-few-rows',
      `This method needs more rows than columns, but ${counted(rows, 'row')} meet ` +
        `${counted(columns.length, 'column')}. Use fedssir, which selects columns.`,
    );
  }
}

/** W with W Σ W' = I and a row for each dimension that the columns span, from Σ's positive eigenpairs. */
export function whiteningOf(context: FitContext, spectrum: Eigen): Dense {
  const { columns, dimension, redundantLevels } = context;
  const rank = spectrum.values.length;
  if (rank < columns.length - redundantLevels) {
    const loadings = transpose(spectrum.vectors);
    const involved = columns.filter((j) => dot(row(loadings, j), row(loadings, j)) < 1 - 1e-6);
    context.notice(
      `These columns are collinear: ${listNames(involved.map((j) => context.names[j]))}. ` +
        'The scores are not affected; of the loadings that give them, the smallest are reported.',
    );
  }
  checkRank(dimension, rank);
  return whitener(spectrum);
}

export async function whiten(context: FitContext): Promise<Dense> {
  requireTall(context);
  return whiteningOf(context, (await covariance(context, context.columns)).spectrum());
}
