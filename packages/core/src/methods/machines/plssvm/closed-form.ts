import { range } from '../../../base/lists.js';
import {
  addScaled,
  at,
  rowSums,
  scaled,
  scaleRows,
  tabulate,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { combineRows, crossProduct, gram, multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import { labelOf } from '../shared/site-tasks.js';

/** Of some rows: the count in each slice, Σ x as slices by columns, and Σ x x'. */
export interface Sums {
  counts: number[];
  sums: Dense;
  products: Dense;
}

/** Tasks by slices: each cut between slices that have rows, or each class against the others. */
export function labelsOf(counts: readonly number[], classes: boolean): Dense {
  const filled = range(counts.length).filter((h) => counts[h] > 0);
  const tasks = classes && filled.length > 2 ? filled : filled.slice(0, -1);
  return tabulate(tasks.length, counts.length, (k, h) =>
    tasks === filled ? 2 * Number(h === tasks[k]) - 1 : labelOf({ cut: tasks[k] }, h),
  );
}

export function covarianceOf({ counts, sums, products }: Sums): Dense {
  const [rows, total] = [sum(counts), rowSums(transpose(sums))];
  return tabulate(sums.cols, sums.cols, (i, j) => (at(products, i, j) - (total[i] * total[j]) / rows) / rows);
}

/** The covariance about the slices' own means. */
export function withinCovariance({ counts, sums, products }: Sums): Dense {
  const factors = counts.map((count) => 1 / Math.sqrt(Math.max(1, count)));
  return scaled(addScaled(products, -1, gram(transpose(scaleRows(sums, factors)))), 1 / sum(counts));
}

/** The labels less their means, divided by the count of rows. */
function centred(labels: Dense, counts: readonly number[]): Dense {
  const rows = sum(counts);
  const means = combineRows(transpose(labels), counts).map((total) => total / rows);
  return tabulate(labels.rows, labels.cols, (k, h) => (at(labels, k, h) - means[k]) / rows);
}

/** Tasks by columns: the covariances of the labels with the columns. In white columns they are the least squares slopes. */
export function labelCovariances({ counts, sums }: Sums, labels: Dense): Dense {
  return multiply(centred(labels, counts), sums);
}

/** The covariance matrix of the tasks' labels. */
export function labelSpread(counts: readonly number[], labels: Dense): Dense {
  return crossProduct(centred(labels, counts), transpose(scaleRows(transpose(labels), counts)));
}

/** The sampling covariance, over the tasks, of one white column's slopes: that of the residuals, divided by the rows. */
export function slopeNoise(counts: readonly number[], labels: Dense, slopes: Dense): Dense {
  const total = labelSpread(counts, labels);
  const [explained, rows] = [gram(slopes), sum(counts)];
  return tabulate(total.rows, total.rows, (k, l) => (at(total, k, l) - at(explained, k, l)) / rows);
}
