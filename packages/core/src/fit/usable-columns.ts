import { counted, listNames } from '../base/errors.js';
import { range } from '../base/lists.js';
import { expandFeatures, type Feature, type Schema } from '../data/schema.js';
import { argmax, split, sum } from '../math/linalg/vector.js';
import type { Federation } from '../protocol/federation.js';
import { columnCounts, levelCounts } from '../statistics/columns.js';
import { columnExceptions, readVariation, type Variation } from '../statistics/exceptions.js';
import { poolingOf, type ExactPlan } from './options.js';

export interface Preparation {
  federation: Federation;
  plan: ExactPlan;
  notice: (message: string) => void;
}

/** A feature, with its place in the schema. */
export interface Counted extends Feature {
  index: number;
  /** Rows with a value. */
  present: number;
  /** Rows at sites that have any value. */
  covered: number;
  /** Rows at this level, for a level. */
  frequency: number;
  variation: Variation;
}

interface Category {
  column: string;
  /** Levels common enough to be named in the model. */
  named: Counted[];
  /** Those of them that are features. */
  used: Counted[];
}

function columnsOf(features: readonly Feature[]): string[] {
  return [...new Set(features.map(({ column }) => column))];
}

export async function variationOf(
  { federation, plan }: Preparation,
  of: 'features' | 'responses',
  count: number,
): Promise<Variation[]> {
  const pooling = poolingOf(plan);
  const totals = await federation.sum(columnExceptions, { of, columns: range(count), pooling });
  return readVariation(totals, pooling, plan.settings.minGroupRows);
}

/** The rows that are used and left out, and the counts of each of the schema's features. */
export async function countFeatures(
  preparation: Preparation,
  schema: Schema,
): Promise<{ rows: number; omitted: number; listed: Counted[] }> {
  const { federation } = preparation;
  const all = expandFeatures(schema.features);
  const levels = range(all.length).filter((index) => all[index].level !== undefined);
  const [totals, frequencies, variations] = await Promise.all([
    federation.sum(columnCounts, { of: 'features', columns: range(all.length) }),
    federation.sum(levelCounts, { columns: levels }),
    variationOf(preparation, 'features', all.length),
  ]);
  const [[rows, omitted], present, covered] = split(totals, [2, all.length, all.length]);
  const counts = new Map(levels.map((index, i) => [index, frequencies[i]]));
  const listed = all.map((feature, index) => ({
    ...feature,
    index,
    present: present[index],
    covered: covered[index],
    frequency: counts.get(index) ?? 0,
    variation: variations[index],
  }));
  return { rows, omitted, listed };
}

/** The features for which `unfit` is false. The others leave with a notice. */
export function leaveOut<T extends Feature>(
  { notice }: Preparation,
  features: readonly T[],
  why: string,
  unfit: (feature: T) => boolean,
): T[] {
  const names = [...new Set(features.filter(unfit).map(({ name }) => name))];
  if (names.length > 0) notice(`Left out ${counted(names.length, 'column')} ${why}: ${listNames(names)}.`);
  return features.filter((feature) => !unfit(feature));
}

export function reportGaps({ plan, notice }: Preparation, features: Counted[], rows: number): void {
  const gapped = new Map(
    features.filter(({ present }) => present < rows).map((f) => [f.column, rows - f.present]),
  );
  if (gapped.size === 0) return;
  const [gaps, names] = [counted(sum([...gapped.values()]), 'gap'), listNames([...gapped.keys()])];
  if (plan.method.cells) {
    notice(`Used the observed cells only, and filled in nothing for ${gaps} in ${names}.`);
    return;
  }
  notice(`Filled ${gaps} with the site's mean, in ${names}.`);
  const absent = columnsOf(features.filter(({ covered }) => covered < rows));
  if (absent.length > 0)
    notice(`Some site has no value at all in ${listNames(absent)}, so it took the pooled mean.`);
}

/**
 * Levels stay apart, so that selection can pick the one that matters. Of two levels one suffices. A sum over
 * a rare level would expose its rows, and so would the sums over all the others: it joins the commonest.
 */
function chooseLevels({ plan, notice }: Preparation, levels: Counted[]): Category {
  const [{ column }] = levels;
  const { minGroupRows } = plan.settings;
  const named = levels.filter(({ frequency, variation }) => frequency >= minGroupRows && variation !== 'few');
  const baseline = named.length <= 2 ? named[0] : named[argmax(named.map(({ frequency }) => frequency))];
  const rare = levels.length - named.length;
  const least = counted(minGroupRows, 'row');
  if (named.length < 2)
    notice(
      `Left out ${column}: ${rare > 0 ? `it varies in fewer than ${least} a level` : 'it is constant'}.`,
    );
  else if (rare > 0)
    notice(`${counted(rare, 'level')} that set fewer than ${least} apart joined ${baseline.name}.`);
  return {
    column,
    named,
    used: rare > 0 || named.length <= 2 ? named.filter((level) => level !== baseline) : named,
  };
}

/** One round of counts decides which features may be summed at all. */
export async function usableColumns(
  preparation: Preparation,
  schema: Schema,
): Promise<{ rows: number; features: Counted[]; categories: Category[] }> {
  const { plan } = preparation;
  const { minGroupRows, features: asked } = plan.settings;
  const { rows, omitted, listed } = await countFeatures(preparation, schema);
  if (omitted > 0) {
    const cause =
      plan.settings.missing === 'drop'
        ? 'with a gap'
        : schema.labels?.length
          ? 'without a response or population'
          : 'without a response';
    preparation.notice(`Left out ${counted(omitted, 'row')} ${cause}.`);
  }

  const sparse = ({ present, column }: Counted): boolean =>
    present === 0 || (present * 2 < rows && !asked?.includes(column));
  leaveOut(
    preparation,
    listed.map((feature) => ({ ...feature, name: feature.column })),
    'more than half missing',
    sparse,
  );
  const filled = listed.filter((feature) => !sparse(feature));
  const numeric = leaveOut(
    preparation,
    filled.filter(({ level }) => level === undefined),
    `varying in fewer than ${counted(minGroupRows, 'row')}, which a sum would expose`,
    ({ variation, present }) => variation === 'few' || present < minGroupRows,
  );
  const categories = columnsOf(filled.filter(({ level }) => level !== undefined)).map((column) =>
    chooseLevels(
      preparation,
      filled.filter((feature) => feature.column === column),
    ),
  );
  return { rows, features: [...numeric, ...categories.flatMap(({ used }) => used)], categories };
}
