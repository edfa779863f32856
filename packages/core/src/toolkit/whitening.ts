import { counted, InputError, listNames } from '../base/errors.js';
import { row, transpose, type Dense } from '../math/linalg/dense.js';
import { whitener } from '../math/linalg/eigen.js';
import { dot } from '../math/linalg/vector.js';
import { checkRank, covariance } from './covariance.js';
import type { FitContext } from './method.js';

/** W with W Σ W' = I and a row for each dimension that the columns span. */
export async function whiten(context: FitContext): Promise<Dense> {
  context.stage('covariance');
  const { columns, rows, dimension } = context;
  const means = context.pooling === 'within' ? context.federation.sites : 1;
  const independent = columns.length - context.redundantLevels;
  if (independent >= rows - means) {
    throw new InputError(
      'too-few-rows',
      `This method needs more rows than columns, but ${counted(rows, 'row')} meet ` +
        `${counted(columns.length, 'column')}. Use fedssir, which selects columns.`,
    );
  }
  const spectrum = (await covariance(context, columns)).spectrum();
  const rank = spectrum.values.length;
  if (rank < independent) {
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
