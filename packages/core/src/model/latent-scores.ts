import { counted, InputError } from '../base/errors.js';
import type { Table } from '../data/table.js';
import { dense, fromRows, row, type Dense } from '../math/linalg/dense.js';
import { axpy } from '../math/linalg/vector.js';
import { rowScores } from '../math/solvers/row-scores.js';
import { cellLoss } from '../math/special/cell-losses.js';
import { FAMILIES } from '../math/special/families.js';
import { featureColumns } from './feature-columns.js';
import type { Latent } from './latent.js';
import type { Model } from './model.js';

type Notice = ((message: string) => void) | undefined;
type Columns = Iterable<[place: number, values: Float64Array]>;

function* checked({ features }: Model, { families }: Latent, table: Table, columns: Columns): Columns {
  for (const [j, values] of columns) {
    const family = FAMILIES[families[j]];
    const stray = values.findIndex((value) => !Number.isNaN(value) && !family.holds(value));
    if (stray >= 0)
      throw new InputError(
        'bad-data',
        `${table.locate(stray)}: the model needs ${family.values} in "${features[j]}". Correct the value, or leave the cell empty.`,
      );
    yield [j, values];
  }
}

function likelihoodScores(
  { directions }: Model,
  { families, link, variances, intercepts, penalty }: Extract<Latent, { rule: 'likelihood' }>,
  columns: [number, Float64Array][],
  scores: Dense,
): number {
  const places = columns.map(([j]) => j);
  const rowModel = {
    losses: places.map((j) => cellLoss(families[j], link, variances[j])),
    intercepts: places.map((j) => intercepts[j]),
    loadings: fromRows(
      places.map((j) => directions.map((direction) => variances[j] * direction[j])),
      scores.rows,
    ),
    penalty: fromRows(penalty),
  };
  const cells = new Float64Array(columns.length);
  let unsettled = 0;
  for (let i = 0; i < scores.cols; i++) {
    columns.forEach(([, values], c) => (cells[c] = values[i]));
    const found = rowScores(rowModel, cells);
    found.scores.forEach((score, k) => (scores.data[k * scores.cols + i] = score));
    unsettled += Number(!found.converged);
  }
  return unsettled;
}

/** K by rows, from the features at these places. A gap adds nothing. */
export function latentScores(
  model: Model,
  latent: Latent,
  table: Table,
  places: readonly number[],
  notice: Notice,
): Dense {
  const scores = dense(model.dimension, table.rowCount);
  if (model.dimension === 0) return scores;
  const columns = checked(model, latent, table, featureColumns(model, table, places, notice));
  if (latent.rule === 'likelihood') {
    const unsettled = likelihoodScores(model, latent, [...columns], scores);
    if (unsettled > 0)
      notice?.(`In ${table.name}, the scores of ${counted(unsettled, 'row')} did not converge.`);
    return scores;
  }
  for (const [j, values] of columns) {
    const family = FAMILIES[latent.families[j]];
    const departure = (value: number): number =>
      latent.rule === 'linear'
        ? value - model.center[j]
        : family.saturated(value, latent.saturation) - latent.intercepts[j];
    const centered = values.map((value) => (Number.isNaN(value) ? 0 : departure(value)));
    model.directions.forEach((direction, k) => axpy(row(scores, k), direction[j], centered));
  }
  return scores;
}
