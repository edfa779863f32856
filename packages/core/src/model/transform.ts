import { Matrix } from 'ml-matrix';
import type { Dataset, Rows } from '../data/dataset.js';
import { transpose } from '../math/linalg/dense.js';
import { fittedMeans } from './latent-means.js';
import { checkModel } from './model-file.js';
import type { Model } from './model.js';
import { withOwnDirections } from './rebuild.js';
import { asTable, scoresOf, type ApplyOptions } from './scores.js';

/**
 * The K scores of each row, in the rows' order. Columns are matched by name; those of bare rows are x1, x2, ...
 * Directions that stayed at a site are rebuilt from `train`, that site's rows in the fit, or else from `data`.
 * With `fitted`, a model of binary or count columns gives each row's fitted means instead, in the order of `features`.
 *
 * @throws {@link InputError} if a selected column is absent or unreadable, or a row's population is not the model's.
 */
export function transform(
  model: Model,
  data: Dataset | Rows,
  options: ApplyOptions & { train?: Dataset; fitted?: boolean } = {},
): Matrix {
  const table = asTable(checkModel(model), data, 'the data');
  const { train, fitted } = options;
  const own = (): typeof table =>
    asTable(model, train ?? data, train ? 'the training data' : 'the data', model.response ?? undefined);
  const apply = fitted ? fittedMeans : scoresOf;
  const scores = transpose(apply(withOwnDirections(model, table, own, options), table, options));
  return Matrix.from1DArray(scores.rows, scores.cols, scores.data);
}
