import { pickColumns, usedColumns } from '../../../math/linalg/columns.js';
import { at, dense, tabulate, toRows, unpackTriangle, type Dense } from '../../../math/linalg/dense.js';
import { multiply } from '../../../math/linalg/products.js';
import { logGrid } from '../../../math/linalg/vector.js';
import { scoreCovariance } from '../../../statistics/score-covariance.js';
import { checkRank } from '../../../toolkit/covariance.js';
import { inputsOf, rankOf } from '../shared/inputs.js';
import type { Job } from '../shared/job.js';
import { denseDirections, type Reduction } from '../shared/reduce.js';
import { fourierKernel, type Recipe } from '../shared/transform.js';
import { reduce, type SparseSettings } from './sparse.js';

const BLOCK = 20;
const GRID = logGrid(0.01, 0.3, 3);

interface Steps {
  dimension: number;
  recipe: Recipe;
  whiten: boolean;
  sparse?: SparseSettings;
}

/** Reduces the scores so far together with the next few columns, until none is left. */
export async function reduceInTurn(
  job: Job,
  order: readonly number[],
  { dimension, recipe, whiten, sparse }: Steps,
): Promise<Reduction> {
  const size = Math.max(Math.min(BLOCK, Math.floor(job.rows / 4)), 2 * dimension);
  let columns: number[] = [];
  let carried: Dense = dense(0, 0);
  let converged = true;
  for (let next = 0; ;) {
    const added = order.slice(next, (next += size - carried.rows));
    const { rows, cols } = carried;
    const map = tabulate(rows + added.length, cols + added.length, (k, j) =>
      k < rows && j < cols ? at(carried, k, j) : Number(k >= rows && k - rows === j - cols),
    );
    columns = [...columns, ...added];
    const packed = await job.federation.sum(scoreCovariance, { columns, total: job.rows, map: toRows(map) });
    const inputs = inputsOf({ columns, map, covariance: unpackTriangle(packed, map.rows) }, whiten);
    checkRank(dimension, rankOf(inputs));
    const eigen = denseDirections(await fourierKernel(job, inputs, recipe), inputs);
    const grid = sparse?.penalty === 'cise' ? GRID : undefined;
    const step = reduce(job, eigen, inputs, dimension, sparse && { ...sparse, grid });
    const directions = multiply(step.directions, map);
    const used = usedColumns(directions);
    carried = pickColumns(directions, used);
    columns = used.map((j) => columns[j]);
    converged &&= step.converged;
    if (next >= order.length) return { ...step, directions: carried, columns, converged, diagnostics: {} };
  }
}
