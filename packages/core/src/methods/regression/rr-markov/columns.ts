import { counted, InputError, listNames } from '../../../base/errors.js';
import { sum } from '../../../math/linalg/vector.js';
import { exposedColumns, groupColumns, sourceOf } from '../../../toolkit/groups.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import type { Departures } from './census.js';
import { transitionExceptions } from './statistics.js';

export interface Columns {
  /** With a coefficient of their own for each move. */
  free: number[];
  reduced: number[];
}

/** Beyond this, a step takes minutes and its sums hundreds of megabytes. */
const MAX_COEFFICIENTS = 3000;

export function moveCount(origins: readonly Departures[]): number {
  return sum(origins.map(({ next }) => next.length - 1));
}

function checkSize(context: FitContext, origins: readonly Departures[], columns: number): void {
  // The weighted covariances of no more rows than columns would give the rows back.
  const small = origins.filter(({ rows }) => rows < columns + 2).map(({ label }) => label);
  if (small.length > 0)
    throw new InputError(
      'too-few-rows',
      `With ${counted(columns, 'column')}, each prior state needs ${columns + 2} rows, and there are fewer in ` +
        `${listNames(small)}. Use fewer columns${context.schema.labels?.length ? ', or merge states' : ''}.`,
    );
  const moves = moveCount(origins);
  if (moves * (columns + 1) > MAX_COEFFICIENTS)
    throw new InputError(
      'too-large',
      `With ${counted(moves, 'transition')} and ${counted(columns, 'column')} there are ${moves * (columns + 1)} ` +
        `coefficients, and the limit is ${MAX_COEFFICIENTS}. Use fewer columns, or merge states.`,
    );
}

/** The columns that may be summed over every prior state. A rare level follows from the others, which leave with it. */
export async function safeColumns(
  context: FitContext,
  origins: readonly Departures[],
  free: number[],
): Promise<Columns> {
  const { federation, columns, names, minGroupRows } = context;
  const asked = groupColumns(context, columns);
  // The checks that every fit starts with have covered a group of all rows.
  const groups = origins.filter(({ rows }) => rows < context.rows);
  const totals = await Promise.all(
    groups.map(({ codes }) => federation.sum(transitionExceptions, { ...asked, origin: codes })),
  );
  const exposed = new Set(
    totals
      .flatMap((total) => exposedColumns(total, asked, minGroupRows))
      .sort((i, j) => i - j)
      .map((j) => sourceOf(names[j])),
  );
  const isSafe = (j: number): boolean => !exposed.has(sourceOf(names[j]));
  const cause = `within some prior state, fewer than ${counted(minGroupRows, 'row')} differ from the rest, or lie at one site and may, and a sum would expose them`;
  const needed = free.find((j) => !isSafe(j));
  if (needed !== undefined)
    throw new InputError(
      'too-few-rows',
      `condition names "${sourceOf(names[needed])}", but ${cause}. Take it out of condition, or merge states or its levels.`,
    );
  if (free.length === columns.length)
    refuseOption('condition names every column, so none is left to reduce. Name fewer.');
  const reduced = columns.filter((j) => isSafe(j) && !free.includes(j));
  if (reduced.length === 0)
    throw new InputError('bad-data', `No usable column is left to reduce: ${cause}. Merge small states.`);
  if (exposed.size > 0) context.notice(`Left out ${listNames([...exposed])}: ${cause}.`);
  checkSize(context, origins, free.length + reduced.length);
  return { free, reduced };
}
