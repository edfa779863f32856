// The simulation design of Xia, Zhang and Cai (2024), section 5.1.
import { Table } from 'fedslice';
import { Random } from '../dist/core/src/base/random.js';

const LINKS = {
  M1: ([u], e) => u + e,
  M2: ([u], e) => Math.exp(u) + e,
  M3: ([u, v], e) => (25 * u) / (1 + (v + 1) ** 2) + 0.1 * e,
};

/** Rows, columns, model, the paper's median error, and that of a plain implementation that pays for every step. */
export const DENSE_CELLS = [
  [20000, 20, 'M1', 0.334, 0.137],
  [20000, 20, 'M2', 0.52, 0.139],
  [20000, 20, 'M3', 1.432, 0.275],
  [20000, 40, 'M1', 0.918, 0.338],
  [20000, 40, 'M2', 1.239, 0.345],
  [20000, 40, 'M3', 1.701, 0.606],
];
export const SPARSE_CELLS = [
  [1000, 1000, 'M1', 0.327, 0.557],
  [1000, 1000, 'M2', 0.556, 0.563],
  [2000, 1000, 'M1', 0.139, 0.17],
  [2000, 1000, 'M2', 0.249, 0.226],
  [2000, 2000, 'M3', 0.761, 0.175],
];

/** Normal columns of variance 0.25, correlated 0.5 and 0.25 at lags 1 and 2, by a banded Cholesky factor. */
function drawColumns(random, rows, count) {
  let [before, last] = [new Float64Array(rows), new Float64Array(rows)];
  let [ownBefore, ownLast, nearLast] = [Infinity, Infinity, 0];
  return Array.from({ length: count }, () => {
    const far = 0.25 / ownBefore;
    const near = (0.5 - far * nearLast) / ownLast;
    const own = Math.sqrt(1 - far ** 2 - near ** 2);
    const fresh = random.normals(rows);
    const column = new Float64Array(rows);
    for (let i = 0; i < rows; i++)
      column[i] = Math.max(-1, Math.min(1, 0.5 * (far * before[i] + near * last[i] + own * fresh[i])));
    [before, last, ownBefore, ownLast, nearLast] = [last, fresh, ownLast, own, near];
    return column;
  });
}

/** One data set, its truth, and the options of the paper. `split` gives it as equal sites. */
export function drawPrivateDesign([rows, count, model], seed) {
  const random = Random.seeded(seed, 'private design');
  const columns = drawColumns(random, rows, count);
  const truth = Array.from({ length: model === 'M3' ? 2 : 1 }, () =>
    columns.map((_, j) => (j < 2 ? 20 * random.uniform() - 10 : 0)),
  );
  const y = random.normals(rows).map((e, i) =>
    LINKS[model](
      truth.map(([a, b]) => a * columns[0][i] + b * columns[1][i]),
      e,
    ),
  );
  const named = [...columns.map((values, j) => [`x${j + 1}`, values]), ['y', y]];
  const split = (sites) =>
    Array.from({ length: sites }, (_, s) =>
      Table.fromColumns(
        Object.fromEntries(
          named.map(([name, values]) => [
            name,
            values.subarray((s * rows) / sites, ((s + 1) * rows) / sites),
          ]),
        ),
        `site ${s + 1}`,
      ),
    );
  const options = {
    response: 'y',
    epsilon: 1,
    delta: rows ** -1.1,
    bounds: [-1, 1],
    dimension: truth.length,
    masks: false,
  };
  return { split, truth, options };
}
