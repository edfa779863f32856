import { expandFeatures, type Feature, type Schema } from '../data/schema.js';
import { counted, InputError, listNames } from '../errors.js';
import type { Federation } from '../federation/federation.js';
import { dense } from '../linalg/dense.js';
import { argmax, range, split, sum } from '../linalg/vector.js';
import type { ResponseInfo } from '../methods/method.js';
import type { Pooling } from '../site/frame.js';
import {
  columnCounts,
  columnFingerprints,
  columnSquares,
  columnSums,
  FINGERPRINTS,
  levelCounts,
  standardize,
} from '../statistics/columns.js';
import { findCopies } from './copies.js';
import type { FitPlan } from './options.js';

export const PREPARATION_STATISTICS = [
  columnCounts,
  levelCounts,
  columnSums,
  columnSquares,
  standardize,
  columnFingerprints,
];

/** A feature, with its place in the schema. */
interface Counted extends Feature {
  index: number;
  /** Rows with a value. */
  present: number;
  /** Rows at sites that have any value. */
  covered: number;
}

export interface Prepared {
  rows: number;
  /** In an order of their names, so that the order of a file's columns cannot matter. */
  features: (Counted & { mean: number; scale: number })[];
  /** The levels of each category that are common enough to be named. */
  categories: { column: string; levels: string[] }[];
  redundantLevels: number;
  response?: ResponseInfo;
}

interface Preparation {
  federation: Federation;
  plan: FitPlan;
  notice: (message: string) => void;
}

function columnsOf(features: readonly Feature[]): string[] {
  return [...new Set(features.map(({ column }) => column))];
}

/** A copy usually has the longer name, so shorter names come first and are the ones kept. */
function byName(a: Feature, b: Feature): number {
  return a.name.length - b.name.length || (a.name < b.name ? -1 : 1);
}

function withoutSparseColumns({ plan, notice }: Preparation, features: Counted[], rows: number): Counted[] {
  const sparse = features.filter(
    ({ present, column }) =>
      present < plan.settings.minGroupRows ||
      (present * 2 < rows && !plan.settings.features?.includes(column)),
  );
  if (sparse.length > 0) {
    const names = columnsOf(sparse);
    notice(`Left out ${counted(names.length, 'column')} more than half missing: ${listNames(names)}.`);
  }
  return features.filter((feature) => !sparse.includes(feature));
}

function reportGaps({ notice }: Preparation, features: Counted[], rows: number): void {
  const gapped = new Map(
    features.filter(({ present }) => present < rows).map((f) => [f.column, rows - f.present]),
  );
  if (gapped.size === 0) return;
  notice(
    `Filled ${counted(sum([...gapped.values()]), 'gap')} with the site's mean, in ${listNames([...gapped.keys()])}.`,
  );
  const absent = columnsOf(features.filter(({ covered }) => covered < rows));
  if (absent.length > 0)
    notice(`Some site has no value at all in ${listNames(absent)}, so it took the pooled mean.`);
}

/**
 * Levels stay apart, so that selection can pick the one that matters. Of two levels one suffices. A sum over
 * a rare level would expose its rows, and so would the sums over all the others: it joins the commonest.
 */
function chooseLevels(
  { plan, notice }: Preparation,
  levels: Counted[],
  counts: Map<Counted, number>,
): { used: Counted[]; named: Counted[] } {
  const named = levels.filter((level) => (counts.get(level) ?? 0) >= plan.settings.minGroupRows);
  const baseline = named.length <= 2 ? named[0] : named[argmax(named.map((level) => counts.get(level) ?? 0))];
  const rare = levels.length - named.length;
  if (named.length < 2) {
    const cause =
      rare > 0 ? `it lacks two levels of ${counted(plan.settings.minGroupRows, 'row')}` : 'it is constant';
    notice(`Left out ${levels[0].column}: ${cause}.`);
  } else if (rare > 0) {
    notice(
      `${counted(rare, 'level')} with fewer than ${counted(plan.settings.minGroupRows, 'row')} joined ${baseline.name}.`,
    );
  }
  return { named, used: rare > 0 || named.length <= 2 ? named.filter((level) => level !== baseline) : named };
}

/** Pooled means, and standard deviations about the centres that the pooling uses; zero for a constant. */
async function moments(
  federation: Federation,
  of: 'features' | 'responses',
  counted: readonly { index: number; covered: number }[],
  { rows, pooling }: { rows: number; pooling: Pooling },
): Promise<{ mean: number; scale: number }[]> {
  const columns = counted.map(({ index }) => index);
  const sums = await federation.sum(columnSums, { of, columns });
  const means = counted.map(({ covered }, j) => sums[j] / covered);
  const squares = await federation.sum(columnSquares, { of, columns, means, pooling });
  return means.map((mean, j) => {
    const scale = Math.sqrt(squares[j] / rows);
    return { mean, scale: scale > 4 * Number.EPSILON * Math.abs(mean) ? scale : 0 };
  });
}

async function describeResponse(
  { federation, plan }: Preparation,
  { response }: Schema,
  rows: number,
): Promise<ResponseInfo | undefined> {
  if (!response) return undefined;
  const { pooling } = plan.methodOptions;
  const [{ mean, scale }] = await moments(federation, 'responses', [{ index: 0, covered: rows }], {
    rows,
    pooling,
  });
  if (scale > 0)
    return response.levels
      ? { type: 'classes', count: response.levels.length }
      : { type: 'number', mean, scale };
  const perSite = pooling === 'within' && federation.sites > 1;
  throw new InputError(
    'constant-response',
    `The response "${response.name}" is constant${perSite ? ' at every site' : ''}, so there is nothing to explain.` +
      (perSite ? ' If it differs between sites, set pooling=pooled.' : ''),
  );
}

/** Sends the sites the frame, and leaves out the columns that turn out to be copies. */
async function withoutCopies(
  { federation, plan, notice }: Preparation,
  features: Prepared['features'],
  rows: number,
): Promise<Prepared['features']> {
  const announce = (chosen: typeof features): Promise<unknown> =>
    federation.sum(standardize, {
      columns: chosen.map(({ index }) => index),
      means: chosen.map(({ mean }) => mean),
      scales: chosen.map(({ scale }) => scale),
      pooling: plan.methodOptions.pooling,
    });
  const [, fingerprints] = await Promise.all([
    announce(features),
    federation.sum(columnFingerprints, { columns: range(features.length), total: rows }),
  ]);
  const copies = findCopies(dense(FINGERPRINTS, features.length, fingerprints));
  if (copies.size === 0) return features;
  const pairs = [...copies]
    .sort(([a], [b]) => a - b)
    .map(([copy, original]) => `${features[copy].name} (of ${features[original].name})`);
  notice(
    `Left out ${counted(copies.size, 'copy of another column', 'copies of other columns')}: ${listNames(pairs)}.`,
  );
  const kept = features.filter((_, j) => !copies.has(j));
  await announce(kept);
  return kept;
}

/** The rounds that every fit starts with: which columns are usable, and their means and scales. */
export async function prepare(preparation: Preparation, schema: Schema): Promise<Prepared> {
  const { federation, plan, notice } = preparation;
  const { pooling } = plan.methodOptions;
  const all = expandFeatures(schema.features);
  const indicators = range(all.length).filter((index) => all[index].level !== undefined);
  const [totals, frequencies] = await Promise.all([
    federation.sum(columnCounts, { of: 'features', columns: range(all.length) }),
    federation.sum(levelCounts, { columns: indicators }),
  ]);
  const [[rows], present, covered] = split(totals, [1, all.length, all.length]);
  const listed = all.map((feature, index) => ({
    ...feature,
    index,
    present: present[index],
    covered: covered[index],
  }));
  const counts = new Map(indicators.map((index, i) => [listed[index], frequencies[i]]));

  const usable = withoutSparseColumns(preparation, listed, rows);
  const categories = columnsOf(usable.filter((feature) => counts.has(feature))).map((column) => ({
    column,
    ...chooseLevels(
      preparation,
      usable.filter((feature) => feature.column === column),
      counts,
    ),
  }));
  const candidates = [
    ...usable.filter((feature) => !counts.has(feature)),
    ...categories.flatMap(({ used }) => used),
  ].sort(byName);
  const [spreads, response] = await Promise.all([
    moments(federation, 'features', candidates, { rows, pooling }),
    describeResponse(preparation, schema, rows),
  ]);
  const measured = candidates.map((feature, j) => ({ ...feature, ...spreads[j] }));
  const constant = measured.filter(({ scale }) => scale === 0).map(({ name }) => name);
  if (constant.length > 0) {
    const where = pooling === 'within' && federation.sites > 1 ? ' within every site' : '';
    notice(`Left out ${counted(constant.length, 'column')} constant${where}: ${listNames(constant)}.`);
  }
  const varying = measured.filter(({ scale }) => scale > 0);
  if (varying.length === 0)
    throw new InputError(
      'bad-data',
      'No usable column is left: each is excluded, constant, mostly missing or an identifier.',
    );

  const features = await withoutCopies(preparation, varying, rows);
  reportGaps(
    preparation,
    features.toSorted((a, b) => a.index - b.index),
    rows,
  );
  const kept = new Set(features.map(({ index }) => index));
  const inUse = categories.filter(({ used }) => used.some(({ index }) => kept.has(index)));
  return {
    rows,
    features,
    categories: inUse.map(({ column, named }) => ({
      column,
      levels: named.flatMap(({ level }) => level ?? []),
    })),
    redundantLevels: inUse.filter(({ named }) => named.every(({ index }) => kept.has(index))).length,
    response,
  };
}
