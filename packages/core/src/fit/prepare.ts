import { counted, InputError, listNames } from '../base/errors.js';
import { range } from '../base/lists.js';
import { MAGNITUDES, type ColumnSpec } from '../data/column.js';
import { nameKey } from '../data/names.js';
import type { ResponseKind } from '../data/response.js';
import { rolesOf, type Roles } from '../data/roles.js';
import type { Frame } from '../data/rows/frame.js';
import { responseSpecs, type Feature, type Schema } from '../data/schema.js';
import { dense, submatrix } from '../math/linalg/dense.js';
import { observedSquares, observedSums } from '../statistics/cells.js';
import {
  columnFingerprints,
  columnSquares,
  columnSums,
  FINGERPRINTS,
  standardize,
} from '../statistics/columns.js';
import type { Variation } from '../statistics/exceptions.js';
import type { Cells } from '../toolkit/method.js';
import { settleFamilies } from './cell-families.js';
import { findCopies } from './copies.js';
import { checkMemory } from './memory.js';
import { poolingOf, type ExactPlan } from './options.js';
import {
  leaveOut,
  reportGaps,
  usableColumns,
  variationOf,
  type Counted,
  type Preparation,
} from './usable-columns.js';

export interface Prepared {
  rows: number;
  /** In an order of their names, so that the order of a file's columns cannot matter. Mere instruments come last. */
  features: (Counted & { mean: number; scale: number })[];
  /** The levels of each category that are common enough to be named. */
  categories: { column: string; levels: string[] }[];
  redundantLevels: number;
  /** For each feature that was left out as a copy, the name of the one that was kept. */
  copies?: Map<string, string>;
  /** How many of the features are not mere instruments. */
  predictors: number;
  responses: ResponseKind[];
  cells?: Cells;
}

/** A copy usually has the longer name, so shorter names come first and are the ones kept. */
function byName(a: Feature, b: Feature): number {
  const [first, second] =
    nameKey(a.name) === nameKey(b.name) ? [a.name, b.name] : [nameKey(a.name), nameKey(b.name)];
  return first.length - second.length || (first < second ? -1 : 1);
}

interface Spread {
  mean: number;
  scale: number;
}

function spreadOf(
  { name, variation }: Pick<Counted, 'name' | 'variation'>,
  mean: number,
  variance: number,
): Spread {
  if (variation === 'none') return { mean, scale: 0 };
  const scale = Math.sqrt(variance);
  if (Math.abs(mean) + scale < MAGNITUDES.least) {
    throw new InputError(
      'out-of-range',
      `The values of "${name}" are too small for the secure sum. Rescale them to ${MAGNITUDES.least} or more.`,
    );
  }
  return { mean, scale: scale > 4 * Number.EPSILON * Math.abs(mean) ? scale : 0 };
}

/** Pooled means, and standard deviations about the centres that the pooling uses; zero for a constant. */
async function moments(
  { federation, plan }: Preparation,
  of: 'features' | 'responses',
  wanted: readonly Pick<Counted, 'name' | 'index' | 'covered' | 'variation'>[],
  rows: number,
): Promise<Spread[]> {
  const columns = wanted.map(({ index }) => index);
  const sums = await federation.sum(columnSums, { of, columns });
  const means = wanted.map(({ covered }, j) => sums[j] / covered);
  const squares = await federation.sum(columnSquares, {
    of,
    columns,
    means,
    pooling: poolingOf(plan),
  });
  return wanted.map((column, j) => spreadOf(column, means[j], squares[j] / rows));
}

/** As {@link moments}, of the cells that are not gaps. */
async function observedMoments({ federation }: Preparation, wanted: readonly Counted[]): Promise<Spread[]> {
  const columns = wanted.map(({ index }) => index);
  const sums = await federation.sum(observedSums, { columns });
  const means = wanted.map(({ present }, j) => sums[j] / present);
  const squares = await federation.sum(observedSquares, { columns, means });
  return wanted.map((column, j) => spreadOf(column, means[j], squares[j] / column.present));
}

function withinSites({ federation, plan }: Preparation): boolean {
  return poolingOf(plan) === 'within' && federation.sites > 1;
}

async function describeResponse(
  preparation: Preparation,
  { name, levels }: ColumnSpec,
  index: number,
  variation: Variation,
  rows: number,
): Promise<ResponseKind> {
  const refuse = (cause: string): InputError =>
    new InputError(
      'constant-response',
      withinSites(preparation)
        ? `The response "${name}" ${cause} at every site. If it differs between sites, set pooling=pooled.`
        : `The response "${name}" ${cause}, so there is nothing to explain.`,
    );
  if (variation === 'few')
    throw refuse(`is constant but for fewer than ${counted(preparation.plan.settings.minGroupRows, 'row')}`);
  const [{ mean, scale }] = await moments(
    preparation,
    'responses',
    [{ name, index, covered: rows, variation }],
    rows,
  );
  if (scale === 0) throw refuse('is constant');
  return levels ? { type: 'classes', count: levels.length } : { type: 'number', mean, scale };
}

function isPredictor({ plan }: Preparation, { column }: Feature): boolean {
  return (
    !(plan.methodOptions as Roles).instruments?.includes(column) || !!plan.settings.features?.includes(column)
  );
}

export function frameOf(plan: ExactPlan, features: Prepared['features']): Frame {
  return {
    columns: features.map(({ index }) => index),
    means: features.map(({ mean }) => mean),
    scales: features.map(({ scale }) => scale),
    pooling: poolingOf(plan),
  };
}

/** Sends the sites the frame, and leaves out the columns that turn out to be copies. */
async function withoutCopies(
  preparation: Preparation,
  features: Prepared['features'],
  rows: number,
): Promise<Pick<Prepared, 'features' | 'copies'>> {
  const { federation, plan, notice } = preparation;
  const announce = (chosen: typeof features): Promise<unknown> =>
    federation.sum(standardize, {
      ...frameOf(plan, chosen),
      ...(plan.method.cells && { pooledFill: true as const }),
    });
  // Binary columns are often equal by nature, and each has its own term in a likelihood.
  if (plan.method.cells) return announce(features).then(() => ({ features }));
  const [, fingerprints] = await Promise.all([
    announce(features),
    federation.sum(columnFingerprints, { columns: range(features.length), total: rows }),
  ]);
  // An instrument may well repeat a feature, so the two kinds are searched apart.
  const copies = new Map(
    [true, false].flatMap((kind) => {
      const places = range(features.length).filter((j) => isPredictor(preparation, features[j]) === kind);
      const found = findCopies(
        submatrix(dense(FINGERPRINTS, features.length, fingerprints), range(FINGERPRINTS), places),
      );
      return [...found].map(([copy, original]) => [places[copy], places[original]] as const);
    }),
  );
  if (copies.size === 0) return { features };
  const named = [...copies]
    .sort(([a], [b]) => a - b)
    .map(([copy, original]) => [features[copy].name, features[original].name] as const);
  const pairs = named.map(([copy, original]) => `${copy} (of ${original})`);
  notice(
    `Left out ${counted(copies.size, 'copy of another column', 'copies of other columns')}: ${listNames(pairs)}.`,
  );
  const kept = features.filter((_, j) => !copies.has(j));
  await announce(kept);
  return { features: kept, copies: new Map(named) };
}

/** The rounds that every fit starts with: which columns are usable, and their means and scales. */
export async function prepare(preparation: Preparation, schema: Schema): Promise<Prepared> {
  const { method, methodOptions } = preparation.plan;
  const choice = method.cells?.(methodOptions);
  const settled = choice && (await settleFamilies(preparation, schema, choice));
  const { population } = rolesOf(methodOptions);
  const explained = responseSpecs(schema).filter(({ name }) => name !== population);
  const [{ rows, features: found, categories }, variations] = await Promise.all([
    usableColumns(preparation, schema),
    variationOf(preparation, 'responses', explained.length),
  ]);
  const predicts = (feature: Feature): boolean => isPredictor(preparation, feature);
  found.sort(byName);
  const usable = [...found.filter(predicts), ...found.filter((feature) => !predicts(feature))];
  const [responses, spreads] = await Promise.all([
    Promise.all(explained.map((spec, i) => describeResponse(preparation, spec, i, variations[i], rows))),
    settled ? observedMoments(preparation, usable) : moments(preparation, 'features', usable, rows),
  ]);
  const varying = leaveOut(
    preparation,
    usable.map((feature, j) => ({ ...feature, ...spreads[j] })),
    withinSites(preparation) ? 'constant within every site' : 'constant throughout',
    ({ scale }) => scale === 0,
  );
  if (!varying.some(predicts))
    throw new InputError(
      'bad-data',
      'No usable column is left: each is excluded, constant, mostly missing or an identifier.',
    );

  const { features, copies } = await withoutCopies(preparation, varying, rows);
  checkMemory(preparation.plan, features.length);
  reportGaps(
    preparation,
    features.toSorted((a, b) => a.index - b.index),
    rows,
  );
  const kept = new Set(features.filter(predicts).map(({ index }) => index));
  const inUse = categories.filter(({ used }) => used.some(({ index }) => kept.has(index)));
  return {
    rows,
    features,
    categories: inUse.map(({ column, named }) => ({
      column,
      levels: named.flatMap(({ level }) => level ?? []),
    })),
    redundantLevels: inUse.filter(({ named }) => named.every(({ index }) => kept.has(index))).length,
    copies,
    predictors: kept.size,
    responses,
    cells: settled && {
      family: settled.family,
      families: features.map(({ index }) => settled.families[index]),
      observed: features.map(({ present }) => present),
    },
  };
}
