export type { ArrayData, Dataset, Rows } from './data/dataset.js';
export { Table, type Cell } from './data/table.js';
export { InputError, type InputErrorCode } from './errors.js';
export type { FitOptions, Progress } from './fit/options.js';
export { fit, simulate, type Simulation } from './fit/simulate.js';
export { parseModel, type Model } from './model/model.js';
export { predict, type Prediction } from './model/predict.js';
export type { ApplyOptions } from './model/scores.js';
export { transform } from './model/transform.js';
