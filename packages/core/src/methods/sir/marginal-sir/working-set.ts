import { dense, row, type Dense } from '../../../math/linalg/dense.js';
import { pickEntries } from '../../../math/linalg/places.js';
import { descendingOrder } from '../../../math/linalg/vector.js';
import { DANTZIG_TOLERANCE, dantzigSolver, type DantzigSolution } from './dantzig.js';
import type { Sample } from './sample.js';

const BATCH = 300;
const MAX_PASSES = 50;
/** A residual's excess is a share of the bound. This keeps it finite for a bound of zero. */
const MIN_BOUND = 0.01;

/** A symmetric matrix with further rows, which end in their own square block. */
function bordered(block: Dense, rows: Dense): Dense {
  const size = rows.cols;
  const out = dense(size, size);
  for (let i = 0; i < block.rows; i++) out.data.set(row(block, i), i * size);
  out.data.set(rows.data, block.rows * size);
  for (let i = block.rows; i < size; i++)
    for (let j = 0; j < i; j++) out.data[j * size + i] = out.data[i * size + j];
  return out;
}

/**
 * The Dantzig selector without the whole correlation matrix. It is solved on a working set, whose rows are summed as
 * they join. Two products with the matrix then show which other columns break the optimality conditions. When none
 * does, the solution is that of the whole problem.
 */
export async function workingSetDantzig(
  sample: Pick<Sample, 'correlationRows' | 'correlationTimes'>,
  u: Float64Array,
  bound: number,
  { maxSteps, batch = BATCH }: { maxSteps?: number; batch?: number },
): Promise<Pick<DantzigSolution, 'primal' | 'status' | 'steps'>> {
  const working: number[] = [];
  let block = dense(0, 0);
  let joining = descendingOrder(u.map(Math.abs)).slice(0, batch);
  let steps = 0;
  for (let pass = 1; ; pass++) {
    working.push(...joining);
    block = bordered(block, await sample.correlationRows(joining, working));
    const local = dantzigSolver(block, maxSteps)(pickEntries(u, working), bound);
    steps += local.steps;
    const [primal, dual] = [local.primal, local.dual].map(({ places, values }) => ({
      places: places.map((place) => working[place]),
      values,
    }));
    if (local.status !== 'optimal' || primal.places.length === 0)
      return { primal, status: local.status, steps };

    const used = [...new Set([...primal.places, ...dual.places])];
    const vectors = [primal, dual].map(({ places, values }) =>
      used.map((j) => values[places.indexOf(j)] ?? 0),
    );
    const [fitted, correlations] = await sample.correlationTimes(used, vectors);
    const excess = u.map((value, j) =>
      Math.max(
        (Math.abs(value - fitted[j]) - bound) / Math.max(bound, MIN_BOUND),
        Math.abs(correlations[j]) - 1,
      ),
    );
    for (const j of working) excess[j] = -Infinity;
    const broken = excess.filter((value) => value > DANTZIG_TOLERANCE).length;
    if (broken === 0 || pass === MAX_PASSES)
      return { primal, status: broken === 0 ? 'optimal' : 'unfinished', steps };
    // Columns that nearly break them join too, which saves passes.
    const count = Math.min(u.length - working.length, Math.max(batch, Math.min(broken, working.length)));
    joining = descendingOrder(excess).slice(0, count);
  }
}
