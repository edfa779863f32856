import { counted, InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { nameKey } from '../../../data/names.js';
import { pickColumns, spreadOver } from '../../../math/linalg/columns.js';
import {
  dense,
  fromRows,
  identity,
  pickRows,
  row,
  scaleRows,
  toRows,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { multiply } from '../../../math/linalg/products.js';
import { norm } from '../../../math/linalg/vector.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { whiten } from '../../../toolkit/whitening.js';
import { reductionEstimate, type PdwdDiagnostics, type Reducer } from './reduction.js';

/** Every score that the blocks keep may matter. */
const SPARE_FEATURES = 4;

function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

/** Runs of digits compare as numbers. No locale is used, so that every machine gives the same order. */
export function naturalOrder(names: readonly string[]): number[] {
  const width = names.reduce((most, name) => Math.max(most, name.length), 0);
  const keys = names.map((name) => nameKey(name).replace(/\d+/g, (digits) => digits.padStart(width, '0')));
  return range(names.length).sort((i, j) => compareText(keys[i], keys[j]) || compareText(names[i], names[j]));
}

/** Consecutive in the natural order of the names, and within one column of each other in size. */
function columnBlocks({ columns, names }: FitContext, count: number): number[][] {
  if (count > columns.length)
    refuseOption(
      `${count} blocks cannot be made of ${counted(columns.length, 'column')}. Ask for fewer blocks.`,
    );
  const order = naturalOrder(columns.map((j) => names[j])).map((place) => columns[place]);
  const start = (block: number): number => Math.ceil((block * columns.length) / count);
  return range(count).map((block) => order.slice(start(block), start(block + 1)));
}

/** The symmetric root of Σ⁻¹: of all whitenings, it keeps each feature closest to its column. */
async function symmetricWhitening(context: FitContext): Promise<Dense> {
  const { columns, redundantLevels, rows } = context;
  if (columns.length - redundantLevels >= rows - 1) {
    throw new InputError(
      'too-few-rows',
      `Whitened blocks need more rows than columns, but ${counted(rows, 'row')} meet ` +
        `${counted(columns.length, 'column')}. Set blockMode=raw.`,
    );
  }
  const whitening = await whiten(context);
  const roots = range(whitening.rows).map((i) => 1 / norm(row(whitening, i)));
  return multiply(transpose(scaleRows(whitening, roots)), whitening);
}

/**
 * Simes's test of all blocks at once. Each block is tested at `level`, so one of many would pass by chance, and the
 * merge cannot undo that: its inputs were fitted to the response.
 */
function anyBlockMatters(tails: readonly (number | undefined)[], level: number): boolean {
  const sorted = tails.map((tail) => tail ?? 0).sort((a, b) => a - b);
  return sorted.some((tail, i) => tail <= (level * (i + 1)) / sorted.length);
}

/** Reduces each block of columns alone, and then the scores of all blocks together (Randall 2022). */
export async function fitBlocks(
  context: FitContext,
  reduce: Reducer,
  {
    blocks: count,
    blockMode,
    level = 0.05,
  }: { blocks: number; blockMode: 'whitened' | 'raw'; level?: number },
): Promise<Estimate<PdwdDiagnostics>> {
  const { columns, dimension, names } = context;
  const blocks = columnBlocks(context, count);
  const root = blockMode === 'whitened' ? await symmetricWhitening(context) : undefined;

  context.stage('blocks');
  const found = await Promise.all(
    blocks.map(async (block) => {
      const whole = { directions: identity(block.length), converged: true, tail: undefined };
      if (dimension !== 'auto' && block.length <= dimension) return whole;
      const part = await reduce(root ? { columns, map: pickRows(root, block) } : { columns: block });
      // The ladle stops one short of the block's width, so there it cannot rule out the last direction.
      const full = dimension === 'auto' && part.directions.rows >= Math.max(1, block.length - 1);
      return full ? { ...whole, converged: part.converged, tail: part.tail } : part;
    }),
  );
  const matters = anyBlockMatters(
    found.map(({ tail }) => tail),
    level,
  );
  const parts = found.map((part, b) =>
    matters ? part : { ...part, directions: dense(0, blocks[b].length) },
  );
  const loadings = parts.flatMap(({ directions }, b) =>
    toRows(spreadOver(directions, blocks[b], columns.length)),
  );
  const kept = fromRows(loadings, columns.length);
  const summary = blocks.map((block, b) => ({
    first: names[block[0]],
    last: names[block[block.length - 1]],
    dimension: parts[b].directions.rows,
  }));

  context.stage('merging blocks');
  const map = root && kept.rows > 0 ? multiply(kept, root) : kept;
  // The columns of a raw block without a direction need no more sums.
  const used = root ? columns : blocks.filter((_, b) => summary[b].dimension > 0).flat();
  const merged =
    kept.rows > 0
      ? await reduce({ columns: used, map: pickColumns(map, used) }, SPARE_FEATURES)
      : { directions: dense(0, 0), eigenvalues: new Float64Array(0), converged: true, diagnostics: {} };
  const estimate = reductionEstimate(context, merged, map);
  return {
    ...estimate,
    // A dropped block has no part in the directions.
    converged:
      estimate.converged && parts.every(({ converged, directions }) => converged || directions.rows === 0),
    diagnostics: { ...estimate.diagnostics, blocks: summary },
  };
}
