import { Random } from '../../packages/core/src/base/random.js';
import { drawCell } from './cells.js';

/** Rows of a generalised linear model. All columns share one factor, and the one at `factor` is that factor. */
export function regressionRows({ rows, columns, truth, family = 'gaussian', factor = -1, seed = 1 }) {
  const random = Random.seeded(seed, 'regression');
  const x = Array.from({ length: rows }, () => {
    const common = random.normal();
    return Array.from({ length: columns }, (_, j) =>
      j === factor ? common : Math.SQRT1_2 * (common + random.normal()),
    );
  });
  const predictor = (row) => truth.reduce((total, value, j) => total + value * row[j], 0.3);
  return { x, y: x.map((row) => drawCell(random, family, predictor(row))) };
}

export function dealt({ x, y }, sites = 3) {
  const own = (values, site) => values.filter((_, i) => i % sites === site);
  return Array.from({ length: sites }, (_, site) => ({ x: own(x, site), y: own(y, site) }));
}

/** x4 matters, yet is uncorrelated with the response. */
export const HIDDEN = { truth: [5, 5, 5, -15 * Math.SQRT1_2], factor: 3 };

export function rankingOf({ diagnostics }) {
  return diagnostics.importance.map(({ column }) => column);
}
