import { InputError } from '../base/errors.js';
import type { Table } from '../data/table.js';
import { at, fromRows, tabulate, transpose, type Dense } from '../math/linalg/dense.js';
import { multiply } from '../math/linalg/products.js';
import { logNormalCdf } from '../math/special/cell-losses.js';
import { FAMILIES } from '../math/special/families.js';
import type { Latent } from './latent.js';
import type { Model } from './model.js';
import { scoresOf, type ApplyOptions } from './scores.js';

/** The model whose scores rebuild the cells: a relaxed fit has more of them than it reports. */
function rebuilder(model: Model, latent: Latent): Model {
  if (latent.rule !== 'linear' || !latent.factor) return model;
  const directions = latent.factor.map((each) => each.map((value) => 2 * latent.saturation * value));
  return { ...model, directions, dimension: directions.length };
}

function gainOf(latent: Latent, place: number): number {
  return latent.rule === 'linear' ? 1 / (2 * latent.saturation) : latent.variances[place];
}

/** Features by rows: each cell's probability, or its expected count or value, given its row's scores. Gaps too. */
export function fittedMeans(model: Model, table: Table, options: ApplyOptions): Dense {
  const { latent, features, method } = model;
  if (!latent)
    throw new InputError(
      'bad-option',
      `A model of ${method} has no fitted cells. Those come from a method for binary or count columns.`,
    );
  const whole = rebuilder(model, latent);
  const loadings = transpose(fromRows(whole.directions, features.length));
  const departures = multiply(loadings, scoresOf(whole, table, options));
  const probit = latent.rule === 'likelihood' && latent.link === 'probit';
  return tabulate(features.length, table.rowCount, (j, i) => {
    const [family, theta] = [
      latent.families[j],
      latent.intercepts[j] + gainOf(latent, j) * at(departures, j, i),
    ];
    return probit && family === 'bernoulli' ? Math.exp(logNormalCdf(theta)) : FAMILIES[family].mean(theta);
  });
}
