import type { Table } from '../data/table.js';
import type { Model } from './model.js';
import type { Prediction } from './predict.js';
import type { ApplyOptions } from './scores.js';
import type { Transitions } from './transitions.js';

export function predictTransitions(
  model: Model,
  transitions: Transitions,
  table: Table,
  options: ApplyOptions,
): Prediction {
  throw new Error('Not written yet.');
}
