import { counted, InputError } from '../../base/errors.js';
import { range } from '../../base/lists.js';
import { Random } from '../../base/random.js';
import type { SiteRows } from '../../data/rows/site-rows.js';
import { monomialCount } from '../../math/bases/monomials.js';
import { dense, row, toRows, transpose } from '../../math/linalg/dense.js';
import { lq } from '../../math/linalg/qr.js';
import { clamp, norm, sum } from '../../math/linalg/vector.js';
import type { FeatureMap } from '../../math/maps/feature-map.js';
import type { SharedMap } from '../../statistics/features.js';
import type { FitContext } from '../method.js';
import { refuseOption } from '../options.js';
import { MAX_FEATURES, type KernelOptions } from './options.js';

export type ExactMap = Extract<FeatureMap, { type: 'kernel' }>;
export type KernelMap = SharedMap | ExactMap;

const DEFAULT_FREQUENCIES = { rowsEach: 8, most: 150 };
/** Sites sum features only if there are so many rows for each. */
const ROWS_PER_FEATURE = 2;
/** The numbers that a map may hold, since each request and the model carry them. */
const MAX_MAP_CELLS = 4e6;
const MAX_EXACT_ROWS = 4000;
/** Beyond this or its inverse, no ring holds the products of monomials. */
const MAX_COEFFICIENT = 1e100;

/** What turns a standardised column into the one that the kernel sees. */
export function unitsOf(
  { columns, scales }: FitContext,
  { standardize }: { standardize: boolean },
): number[] {
  return columns.map((j) => (standardize ? 1 : scales[j]));
}

/** The root mean squared distance between two rows, or for the Laplacian kernel the mean L1 distance of normal ones. */
export function typicalDistance(kernel: KernelOptions['kernel'], units: readonly number[]): number {
  return kernel === 'laplacian'
    ? (2 / Math.sqrt(Math.PI)) * sum(units)
    : Math.SQRT2 * norm(Float64Array.from(units));
}

export function checkKernelOptions(
  options: Omit<KernelOptions, 'bandwidth'> & { bandwidth: number | string },
): void {
  const { kernel, map, degree, frequencies, bandwidth } = options;
  if (degree !== undefined && kernel !== 'polynomial')
    refuseOption('The option "degree" needs kernel=polynomial.');
  if (frequencies !== undefined && (map === 'exact' || kernel === 'polynomial' || kernel === 'linear'))
    refuseOption('The option "frequencies" needs map=random, and a gaussian or laplacian kernel.');
  if (bandwidth !== 'auto' && kernel === 'linear') refuseOption('The linear kernel takes no "bandwidth".');
}

/** Normal vectors, at right angles within each set of `inputs`, which lowers the kernel's error (Yu et al. 2016). */
function orthogonalNormals(count: number, inputs: number, random: Random): number[][] {
  const vectors: number[][] = [];
  while (vectors.length < count) {
    const size = Math.min(inputs, count - vectors.length);
    const drawn = dense(size, inputs, random.normals(size * inputs));
    toRows(lq(drawn).basis).forEach((unit, i) => {
      const length = norm(row(drawn, i));
      vectors.push(unit.map((value) => value * length));
    });
  }
  return vectors;
}

function fourierMap(gaussian: boolean, count: number, factors: readonly number[], seed: number): SharedMap {
  const random = Random.seeded(seed, 'frequencies');
  const frequencies = gaussian
    ? orthogonalNormals(count, factors.length, random).map((normals) =>
        normals.map((value, j) => Math.SQRT2 * value * factors[j]),
      )
    : range(count).map(() => factors.map((factor) => factor * Math.tan(Math.PI * (random.uniform() - 0.5))));
  return { type: 'fourier', frequencies };
}

/** The terms of (s't + 1)^degree but its constant, each with the root of its multinomial coefficient. */
function monomialMap(degree: number, factors: readonly number[]): SharedMap {
  let last = [{ coefficient: 1, factors: [] as number[] }];
  const terms: typeof last = [];
  for (let power = 0; power < degree; power++) {
    last = last.flatMap((term) =>
      range(factors.length)
        .slice(term.factors.at(-1) ?? 0)
        .map((j) => {
          const repeats = 1 + term.factors.filter((other) => other === j).length;
          const coefficient = term.coefficient * factors[j] * Math.sqrt((degree - power) / repeats);
          return { coefficient, factors: [...term.factors, j] };
        }),
    );
    terms.push(...last);
  }
  const largest = Math.max(...terms.map(({ coefficient }) => coefficient));
  if (largest < MAX_COEFFICIENT && largest > 1 / MAX_COEFFICIENT) return { type: 'monomials', terms };
  refuseOption("The bandwidth is too far from the columns' scale for the secure sum. Use bandwidth=auto.");
}

export function localRows({ local }: FitContext): SiteRows {
  return local ?? refuseOption('An exact kernel needs one local table. Set map=random.');
}

/** The standardised rows and their places in the table. They are sorted, so that its order cannot matter. */
export function exactRows(context: FitContext): { rows: number[][]; order: number[] } {
  const { rows, columns } = context;
  if (rows > MAX_EXACT_ROWS || rows * columns.length > MAX_MAP_CELLS)
    throw new InputError(
      'too-large',
      `An exact kernel takes at most ${MAX_EXACT_ROWS} rows and ${MAX_MAP_CELLS} cells. Set map=random.`,
    );
  const all: number[][] = [];
  for (const { values } of localRows(context).blocks(columns)) all.push(...toRows(transpose(values)));
  const order = range(rows).sort((a, b) => {
    const j = all[a].findIndex((value, place) => value !== all[b][place]);
    return j < 0 ? 0 : all[a][j] - all[b][j];
  });
  return { rows: order.map((i) => all[i]), order };
}

function checkSize({ rows, local }: FitContext, size: number, remedy: string): void {
  const features = `The kernel would have ${counted(size, 'feature')}`;
  if (size > MAX_FEATURES)
    throw new InputError('too-large', `${features}, and the limit is ${MAX_FEATURES}. ${remedy}`);
  if (!local && ROWS_PER_FEATURE * size > rows)
    throw new InputError(
      'too-few-rows',
      `${features}, whose sums would hide ${counted(rows, 'row')} poorly: sites need ${ROWS_PER_FEATURE} rows for each. ${remedy}`,
    );
}

/** Few enough that the smallest slice has twice as many values as sums. One table gets the same, and so the same fit. */
function defaultFrequencies(context: FitContext, smallestSlice: number): number {
  const { rowsEach, most } = DEFAULT_FREQUENCIES;
  const usual = clamp(Math.floor(context.rows / rowsEach), 1, most);
  const count = clamp(Math.floor((smallestSlice * context.columns.length) / 4), 1, usual);
  if (count < usual)
    context.notice(
      `Used ${counted(count, 'random frequency', 'random frequencies')} and not ${usual}, since more sums could give away the rows of the smallest slice or class.`,
    );
  return count;
}

/** The map of the standardised columns whose inner products are the kernel, or approximate it. */
export function chooseMap(
  context: FitContext,
  options: KernelOptions,
  smallestSlice = Infinity,
): { map: KernelMap; bandwidth?: number } {
  checkKernelOptions(options);
  const { kernel } = options;
  const units = unitsOf(context, options);
  const asked = options.bandwidth === 'auto' ? typicalDistance(kernel, units) : options.bandwidth;
  const bandwidth = kernel === 'linear' ? undefined : asked;
  const factors = units.map((unit) => unit / (bandwidth ?? 1));
  const degree = kernel === 'polynomial' ? (options.degree ?? 2) : 1;
  if (options.map === 'exact')
    return { map: { type: 'kernel', kernel, degree, factors, rows: exactRows(context).rows }, bandwidth };
  if (kernel === 'polynomial' || kernel === 'linear') {
    const size = monomialCount(units.length, degree) - 1;
    checkSize(context, size, 'Use fewer columns, a lower degree, or kernel=gaussian.');
    return { map: monomialMap(degree, factors), bandwidth };
  }
  const count = options.frequencies ?? defaultFrequencies(context, smallestSlice);
  checkSize(context, 2 * count, 'Ask for fewer frequencies.');
  if (count * units.length > MAX_MAP_CELLS)
    throw new InputError(
      'too-large',
      `${count} frequencies of ${units.length} columns are more than ${MAX_MAP_CELLS} numbers. Use fewer of either.`,
    );
  return { map: fourierMap(kernel === 'gaussian', count, factors, context.seed), bandwidth };
}
