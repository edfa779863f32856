import { Matrix } from 'ml-matrix';
import type { Dataset, Rows } from '../data/dataset.js';
import { transpose } from '../linalg/dense.js';
import { checkModel, type Model } from './model.js';
import { asTable, scoresOf, type ApplyOptions } from './scores.js';

/**
 * The K scores of each row, in the rows' order. Columns are matched by name; those of bare rows are x1, x2, ...
 *
 * @throws {@link InputError} if a selected column is absent or unreadable.
 */
export function transform(model: Model, data: Dataset | Rows, options: ApplyOptions = {}): Matrix {
  const scores = transpose(scoresOf(checkModel(model), asTable(model, data, 'the data'), options));
  return Matrix.from1DArray(scores.rows, scores.cols, scores.data);
}
