/** The loss of each held-out row under a model's directions, with all else fitted on one site's other rows. */
import { range } from '../../base/lists.js';
import { numbersOf, spelledLevels } from '../../data/cells.js';
import type { Table } from '../../data/table.js';
import { row, type Dense } from '../../math/linalg/dense.js';
import { axpy, dot, norm, scale, sum } from '../../math/linalg/vector.js';
import type { Model } from '../../model/model.js';
import { predict } from '../../model/predict.js';
import { scoresOf } from '../../model/scores.js';

interface Split {
  training: Table;
  held: Table;
}

function predictionLosses(model: Model, response: string, { training, held }: Split): number[] {
  const prediction = predict(model, held, training);
  if (prediction.type === 'number')
    return Array.from(numbersOf(held, response), (value, i) => (value - prediction.values[i]) ** 2);
  // The Brier score. A class that training never saw has chance 0.
  return spelledLevels(held, response).map((label = '', i) => {
    const chances = prediction.probabilities[i];
    return (
      1 + sum(chances.map((chance) => chance ** 2)) - 2 * (chances[prediction.classes.indexOf(label)] ?? 0)
    );
  });
}

/** A constant and the scores, made orthonormal on the training rows by steps that the held-out rows follow. */
function regressors(training: Dense, held: Dense): [Float64Array, Float64Array][] {
  const basis: [Float64Array, Float64Array][] = [];
  for (const k of range(training.rows + 1)) {
    const pair = [training, held].map((scores) =>
      k === 0 ? new Float64Array(scores.cols).fill(1) : row(scores, k - 1).slice(),
    );
    const before = norm(pair[0]);
    removeFit(basis, pair);
    const length = norm(pair[0]);
    if (length <= 1e-9 * before) continue;
    for (const values of pair) scale(values, 1 / length);
    basis.push([pair[0], pair[1]]);
  }
  return basis;
}

function removeFit(basis: readonly Float64Array[][], pair: readonly Float64Array[]): void {
  for (const vectors of basis) {
    const weight = dot(vectors[0], pair[0]);
    pair.forEach((values, part) => axpy(values, -weight, vectors[part]));
  }
}

/** What is left of the reference's features after a linear regression on the model's scores. */
function reconstructionLosses(model: Model, reference: Model, { training, held }: Split): number[] {
  const basis = regressors(scoresOf(model, training, {}), scoresOf(model, held, {}));
  const losses = new Float64Array(held.rowCount);
  reference.features.forEach((feature, j) => {
    const unit = reference.options.standardize === true ? reference.scale[j] : 1;
    const column = { features: [feature], center: [reference.center[j]], scale: [reference.scale[j]] };
    const linear = { expansion: undefined, latent: undefined };
    const alone = { ...reference, ...column, ...linear, dimension: 1, directions: [[1 / unit]] };
    const pair = [training, held].map((table) => scoresOf(alone, table, {}).data);
    removeFit(basis, pair);
    pair[1].forEach((residual, i) => (losses[i] += residual ** 2));
  });
  return Array.from(losses);
}

/** `trial` says what is to be explained: its response, or else its features. */
export function lossesOf(model: Model, trial: Model, split: Split): number[] {
  return trial.response === null
    ? reconstructionLosses(model, trial, split)
    : predictionLosses({ ...model, responseType: trial.responseType }, trial.response, split);
}

export function mean(values: readonly number[]): number {
  return sum(values) / values.length;
}
