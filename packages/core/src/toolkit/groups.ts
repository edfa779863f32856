import type { GroupColumns } from '../statistics/groups.js';
import type { FitContext } from './method.js';

/** The column of the table that a feature comes from. */
export function sourceOf(name: string): string {
  return name.split('=')[0];
}

/** Kernel components mix all of the table's columns, so a sum of any of them is judged on those. */
export function groupColumns(
  { names, replaced }: Pick<FitContext, 'names' | 'replaced'>,
  columns: number[],
): GroupColumns {
  if (replaced) return groupColumns({ names: replaced.names }, replaced.columns);
  const sources = new Map<string, number[]>();
  columns.forEach((j, place) => {
    const source = sourceOf(names[j]);
    if (source !== names[j]) sources.set(source, [...(sources.get(source) ?? []), place]);
  });
  return { columns, categories: [...sources.values()].filter(({ length }) => length > 1) };
}

/** From the totals of `groupCounts`, the columns whose sums over the group could set too few rows apart. */
export function exposedColumns(
  totals: Float64Array,
  { columns, categories }: GroupColumns,
  minGroupRows: number,
): number[] {
  const few = (count: number): boolean => count > 0 && count < minGroupRows;
  // A column that is constant at every site may have a value of its own at one with few rows.
  const thinSite = totals[totals.length - 1] > 0;
  // The rows at none of a category's levels are the total less the others.
  const remainders = new Set(categories.filter((_, c) => few(totals[columns.length + c])).flat());
  return columns.filter((_, j) => few(totals[j]) || (totals[j] === 0 && thinSite) || remainders.has(j));
}
