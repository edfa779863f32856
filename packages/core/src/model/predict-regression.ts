import { InputError } from '../base/errors.js';
import type { Table } from '../data/table.js';
import { sum } from '../math/linalg/vector.js';
import { FAMILIES, LARGEST_LOG_MEAN } from '../math/special/families.js';
import type { Model } from './model.js';
import type { Prediction } from './prediction.js';
import type { Regression } from './regression.js';
import { scoresOf, type ApplyOptions } from './scores.js';

/** Each row's mean, or for classes their chances. A gap counts as the model's mean. */
export function predictRegression(
  model: Model,
  { family, intercept, coefficients, classes }: Regression,
  table: Table,
  options: ApplyOptions,
): Prediction {
  const atCenter = intercept + sum(coefficients.map((value, j) => value * model.center[j]));
  const { data } = scoresOf({ ...model, dimension: 1, directions: [coefficients] }, table, options);
  const predictors = Array.from(data, (score) => atCenter + score);
  const overflow = family === 'poisson' ? predictors.findIndex((value) => value > LARGEST_LOG_MEAN) : -1;
  if (overflow >= 0)
    throw new InputError(
      'out-of-range',
      `${table.locate(overflow)}: the expected count is too large. Check the row's values and their units.`,
    );
  if (model.dimension === 0)
    options.onNotice?.('The model uses no column, so every row gets the same prediction.');
  const mean = (predictor: number): number => FAMILIES[family].mean(predictor);
  if (!classes) return { type: 'number', values: predictors.map(mean) };
  return {
    type: 'classes',
    values: predictors.map((value) => classes[Number(value > 0)]),
    classes,
    probabilities: predictors.map((value) => [mean(-value), mean(value)]),
  };
}
