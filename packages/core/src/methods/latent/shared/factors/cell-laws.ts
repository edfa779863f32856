/** The loss of a column's cells given their linear predictors θ, and its slope. A gap is NaN, and adds nothing. */
import { cellLoss, type CellLoss } from '../../../../math/special/cell-losses.js';
import { FAMILIES } from '../../../../math/special/families.js';

export const LAW_NAMES = ['logit', 'probit', 'poisson', 'gaussian'] as const;
export type LawName = (typeof LAW_NAMES)[number];

interface CellLaw {
  /** The sum over the cells. */
  loss(values: Float64Array, theta: Float64Array): number;
  /** Replaces each θ by θ + step · r, where the residual r is minus the loss's slope. */
  descend(values: Float64Array, theta: Float64Array, step: number): void;
}

function cellByCell(cell: Pick<CellLoss, 'loss' | 'residual'>): CellLaw {
  return {
    loss(values, theta) {
      let total = 0;
      for (let i = 0; i < values.length; i++)
        if (!Number.isNaN(values[i])) total += cell.loss(values[i], theta[i]);
      return total;
    },
    descend(values, theta, step) {
      for (let i = 0; i < values.length; i++)
        if (!Number.isNaN(values[i])) theta[i] += step * cell.residual(values[i], theta[i]);
    },
  };
}

/** Most of a fit's time is spent here. A column without loadings has one θ, and so needs one exponential. */
const logit: CellLaw = {
  loss(values, theta) {
    let [total, product, last, factor] = [0, 1, NaN, 1];
    for (let i = 0; i < values.length; i++) {
      if (Number.isNaN(values[i])) continue;
      if (theta[i] !== last) factor = 1 + Math.exp(-Math.abs((last = theta[i])));
      total += (last + Math.abs(last)) / 2 - values[i] * last;
      // One logarithm serves hundreds of cells.
      if ((product *= factor) < 1e300) continue;
      total += Math.log(product);
      product = 1;
    }
    return total + Math.log(product);
  },
  descend(values, theta, step) {
    let [last, mean] = [NaN, 0];
    for (let i = 0; i < values.length; i++) {
      if (Number.isNaN(values[i])) continue;
      if (theta[i] !== last) mean = 1 / (1 + Math.exp(-(last = theta[i])));
      theta[i] += step * (values[i] - mean);
    }
  },
};

const { poisson } = FAMILIES;

export const LAWS: Record<LawName, CellLaw> = {
  logit,
  probit: cellByCell(cellLoss('bernoulli', 'probit')),
  // Without the terms of the value alone, which would cost a logarithm a cell.
  poisson: cellByCell({
    loss: (value, theta) => poisson.cumulant(theta) - value * theta,
    residual: (value, theta) => value - poisson.mean(theta),
  }),
  gaussian: cellByCell(cellLoss('gaussian')),
};
