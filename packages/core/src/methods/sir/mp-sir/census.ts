/** What counts alone settle, before any value is summed over a population. */
import { counted, InputError, listNames, suggest } from '../../../base/errors.js';
import { nameFinder } from '../../../data/names.js';
import { levelName } from '../../../data/schema.js';
import type { Population } from '../../../statistics/population-rows.js';
import { exposedColumns, groupColumns, sourceOf } from '../../../toolkit/groups.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import type { MpSirOptions } from './options.js';
import { populationCensus, populationExceptions } from './statistics.js';

export interface Group {
  level: string;
  /** For messages. */
  name: string;
  /** Absent if all rows are one population. */
  population?: Population;
  rows: number;
  /** It lies wholly at one of several sites. */
  resident: boolean;
  /** Its dimension, if the user gave one. */
  asked?: number;
}

export function namesOf(groups: readonly Group[]): string {
  return listNames(groups.map(({ name }) => name));
}

function askedDimensions(
  { population, dimension }: FitContext,
  { populationDimensions: dimensions }: MpSirOptions,
): (number | undefined)[] {
  const levels = population?.levels ?? [''];
  const asked = levels.map(() => (dimension === 'auto' ? undefined : dimension));
  if (!dimensions) return asked;
  if (!population || dimension !== 'auto')
    refuseOption('The option "populationDimensions" needs "population", and takes the place of "dimension".');
  const find = nameFinder(levels);
  for (const entry of dimensions) {
    const name = entry.slice(0, entry.lastIndexOf('=')).trim();
    const code = levels.findIndex((level) => level === find(name));
    if (code < 0)
      refuseOption(
        `"populationDimensions" names "${name}", which is no population. ${suggest(name, levels)}`,
      );
    if (asked[code] !== undefined)
      refuseOption(`"populationDimensions" names "${name}" twice. Give it once.`);
    asked[code] = Number(entry.slice(entry.lastIndexOf('=') + 1));
  }
  return asked;
}

async function countGroups(context: FitContext, options: MpSirOptions): Promise<Group[]> {
  const { federation, population } = context;
  const asked = askedDimensions(context, options);
  if (!population) {
    context.notice('No population column was named (population=COLUMN), so all rows are one population.');
    return [{ level: '', name: 'the data', rows: context.rows, resident: false, asked: asked[0] }];
  }
  const { column, levels, place } = population;
  const counts = await federation.sum(populationCensus, { place, levels: levels.length });
  const sites = counts.subarray(levels.length);
  const groups = levels.map((level, code) => ({
    level,
    name: levelName(column, level),
    population: { place, code },
    rows: counts[code],
    resident: federation.sites > 1 && sites[code] === 1,
    asked: asked[code],
  }));
  const empty = groups.filter(({ rows }) => rows === 0);
  if (empty.length > 0)
    context.notice(`The model leaves out ${namesOf(empty)}, for which there are no rows.`);
  const paired = groups.filter((_, code) => federation.sites > 2 && sites[code] === 2);
  if (paired.length > 0)
    context.notice(
      `Only two sites have rows of ${namesOf(paired)}. Given the sums, each could work out the other's part.`,
    );
  return groups.filter(({ rows }) => rows > 0);
}

/** A rare level follows from the other levels of its category, so they leave with it. */
async function safeColumns(context: FitContext, groups: readonly Group[]): Promise<number[]> {
  const { federation, columns, names, minGroupRows } = context;
  const asked = groupColumns(context, columns);
  const totals = await Promise.all(
    groups
      .flatMap(({ population }) => population ?? [])
      .map((population) => federation.sum(populationExceptions, { ...asked, population })),
  );
  const exposed = new Set(
    totals
      .flatMap((total) => exposedColumns(total, asked, minGroupRows))
      .sort((i, j) => i - j)
      .map((j) => sourceOf(names[j])),
  );
  if (exposed.size === 0) return columns;
  const cause = `within some population, fewer than ${counted(minGroupRows, 'row')} differ from the rest, or lie at one site and may, and a sum would expose them`;
  const kept = columns.filter((j) => !exposed.has(sourceOf(names[j])));
  if (kept.length === 0)
    throw new InputError('bad-data', `No usable column is left: ${cause}. Merge small populations.`);
  context.notice(`Left out ${listNames([...exposed])}: ${cause}.`);
  return kept;
}

/** The populations, and the columns that may be summed over each. */
export async function takeCensus(
  context: FitContext,
  options: MpSirOptions,
): Promise<{ groups: Group[]; columns: number[] }> {
  context.stage('populations');
  const groups = await countGroups(context, options);
  const independent = context.columns.length - context.redundantLevels;
  const least = Math.max(2 * context.minGroupRows, independent + 2);
  const small = groups.filter(({ rows }) => rows < least);
  if (small.length > 0)
    throw new InputError(
      'too-few-rows',
      `With ${counted(context.columns.length, 'column')} and groups of ${context.minGroupRows} rows or more, a population needs ` +
        `${least} rows, and there are fewer in ${namesOf(small)}. ` +
        (context.population
          ? 'Merge populations, remove those rows, or use fewer columns.'
          : 'Use fewer columns, or fedssir.'),
    );
  return { groups, columns: await safeColumns(context, groups) };
}
