import { range } from '../../../../base/lists.js';
import { dense, fromRows, pickRows, row, type Dense } from '../../../../math/linalg/dense.js';
import { combineRows } from '../../../../math/linalg/products.js';
import { covarianceRows } from '../../../../statistics/covariance.js';
import { foldCovarianceRows, foldSums } from '../../../../statistics/folds.js';
import { covariance } from '../../../../toolkit/covariance.js';
import { foldMoments, type CountedFold } from '../../../../toolkit/folds.js';
import type { FitContext } from '../../../../toolkit/method.js';
import { sparseDot, type LazyRows, type SparseFit, type Task } from './working-set-lasso.js';

/** Up to this many columns, a whole matrix costs less than the rounds of a working set. */
const NARROW = 200;

/** Sums over a fold, divided by the count of all rows. */
interface FoldPart {
  share: number;
  sums: Float64Array;
  products: LazyRows;
}

/** The lasso's regressors: columns that the sites hold, or linear combinations of them. */
export interface Design {
  /** The columns that are summed. */
  columns: number[];
  /** Each regressor's standard deviation. */
  scales: Float64Array;
  covariances: LazyRows;
  wholeCovariance(): Promise<Dense>;
  inFold(fold: CountedFold): Promise<FoldPart>;
  /** Turns sums of the columns into sums of the regressors. */
  fromColumns(sums: Float64Array): Float64Array;
  /** Turns slopes on the regressors into slopes on the columns. */
  toColumns(slopes: Float64Array): Float64Array;
  /** Runs a task, with one round for the rows that it has ordered at each pause. */
  run<Result>(task: Task<Result>): Promise<Result>;
}

/** Computes each row once. */
export function cachedRows(compute: LazyRows): LazyRows {
  const known: (Float64Array | undefined)[] = [];
  return (j) => (known[j] ??= compute(j));
}

/** The columns themselves. `known` is their covariance matrix, if that has been summed. */
export function plainDesign(context: FitContext, columns: number[], known?: Dense): Design {
  const { federation, rows: total } = context;
  const narrow = columns.length <= NARROW;
  const deliveries: (() => Promise<void>)[] = [];
  let whole = known;

  const wholeCovariance = async (): Promise<Dense> => (whole ??= (await covariance(context, columns)).matrix);

  const onOrder = (fetch: (of: number[]) => Promise<Float64Array>): LazyRows => {
    const [arrived, ordered] = [new Map<number, Float64Array>(), new Set<number>()];
    deliveries.push(async () => {
      const places = [...ordered].sort((i, j) => i - j);
      ordered.clear();
      if (places.length === 0) return;
      const found = dense(places.length, columns.length, await fetch(places.map((j) => columns[j])));
      places.forEach((j, k) => arrived.set(j, row(found, k)));
    });
    return (j) => {
      if (!arrived.has(j)) ordered.add(j);
      return arrived.get(j);
    };
  };
  const someRows = onOrder((of) => federation.sum(covarianceRows, { columns, of, total }));

  return {
    columns,
    scales: new Float64Array(columns.length).fill(1),
    covariances: cachedRows((j) => (whole ? row(whole, j) : someRows(j))),
    wholeCovariance,
    async inFold(counted) {
      if (narrow) {
        const { share, sums, products } = await foldMoments(context, counted, columns);
        return { share, sums, products: cachedRows((j) => row(products, j)) };
      }
      const params = { columns, total, fold: counted.fold };
      return {
        share: counted.rows / total,
        products: onOrder((of) => federation.sum(foldCovarianceRows, { ...params, of })),
        sums: await federation.sum(foldSums, params),
      };
    },
    fromColumns: (sums) => sums,
    toColumns: (slopes) => slopes,
    async run(task) {
      // FedSVD has no way to a few rows.
      if (narrow || context.aggregation === 'fedsvd') await wholeCovariance();
      for (let state = task.next(); ; state = task.next()) {
        if (state.done) return state.value;
        await Promise.all(deliveries.map((deliver) => deliver()));
      }
    },
  };
}

/** One regressor for each combination of the columns, whose covariance matrix is known. An empty one is constant. */
export function combinedDesign(
  context: FitContext,
  columns: number[],
  known: Dense,
  combinations: readonly SparseFit[],
): Design {
  const base = plainDesign(context, columns, known);
  const fromColumns = (sums: Float64Array): Float64Array =>
    new Float64Array(combinations.map((each) => sparseDot(each, sums)));
  const combined = ({ values }: SparseFit, rows: readonly Float64Array[]): Float64Array =>
    combineRows(fromRows(rows, columns.length), values);
  const mapped = (rows: LazyRows): LazyRows =>
    cachedRows((j) => {
      const found = combinations[j].support.map((i) => rows(i));
      return found.every((each) => each !== undefined)
        ? fromColumns(combined(combinations[j], found))
        : undefined;
    });
  const withColumns = (each: SparseFit): Float64Array =>
    combineRows(pickRows(known, each.support), each.values);
  return {
    ...base,
    scales: Float64Array.from(combinations, (each) => Math.sqrt(sparseDot(each, withColumns(each)))),
    covariances: mapped(base.covariances),
    wholeCovariance: () =>
      Promise.resolve(fromRows(combinations.map((each) => fromColumns(withColumns(each))))),
    async inFold(fold) {
      const { share, sums, products } = await base.inFold(fold);
      return { share, sums: fromColumns(sums), products: mapped(products) };
    },
    fromColumns,
    toColumns(slopes) {
      const total = new Float64Array(columns.length);
      for (const j of range(slopes.length))
        combinations[j].support.forEach((i, k) => (total[i] += slopes[j] * combinations[j].values[k]));
      return total;
    },
  };
}
