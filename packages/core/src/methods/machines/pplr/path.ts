import type { FitContext } from '../../../toolkit/method.js';
import type { SolverOptions } from '../shared/options.js';
import { fitPenalized } from './penalized.js';
import { fitColumns, supportOf, type Fit, type Sample } from './sample.js';

/** One sample's fits along the penalties. Paths that are asked for together share their rounds. */
export interface Path {
  penalized: Fit[];
  /** Penalties that select the same columns share one object. Empty unless asked for. */
  refits: Fit[];
}

/** Maps the items, calling `compute` once for each distinct key. */
export function mapDistinct<Item, Result>(
  items: readonly Item[],
  keyOf: (item: Item) => unknown,
  compute: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const known = new Map<unknown, Promise<Result>>();
  return Promise.all(
    items.map((item) => {
      const key = keyOf(item);
      const result = known.get(key) ?? compute(item);
      known.set(key, result);
      return result;
    }),
  );
}

export async function fitPath(
  context: FitContext,
  sample: Sample,
  { rhos, refit }: { rhos: number[]; refit: boolean },
  options: SolverOptions,
): Promise<Path> {
  const start = await fitColumns(context, sample, context.columns, options);
  const penalized = await Promise.all(
    rhos.map((rho) => fitPenalized(context, sample, start, rho, options.maxIterations)),
  );
  const refits = await mapDistinct(refit ? penalized.map(supportOf) : [], String, (columns) =>
    columns.length === context.columns.length
      ? Promise.resolve(start)
      : fitColumns(context, sample, columns, options),
  );
  return { penalized, refits };
}
