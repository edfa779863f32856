import type { Table } from '../data/table.js';
import type { Model } from './model.js';
import type { Prediction } from './predict.js';
import type { ApplyOptions } from './scores.js';
import type { Regression } from './regression.js';

export function predictRegression(
  model: Model,
  regression: Regression,
  table: Table,
  options: ApplyOptions,
): Prediction {
  throw new Error('Not written yet.');
}
