import { InputError, listNames } from '../base/errors.js';
import { levelCodes } from '../data/encode.js';
import { whole } from '../data/series/series.js';
import type { Table } from '../data/table.js';
import type { Populations } from './populations.js';

/** Each row's place among the populations: NaN at a gap, −1 for one that the model lacks. */
export function populationCodes({ column, groups }: Populations, table: Table): Float64Array {
  if (!table.has(column))
    throw new InputError(
      'unknown-column',
      `The model scores each row by its population, but ${table.name} has no column "${column}". Add it.`,
    );
  return whole(
    levelCodes(
      table,
      column,
      groups.map(({ level }) => level),
    ),
  );
}

/**
 * The rows of each population.
 *
 * @throws {@link InputError} at a row that belongs to none.
 */
export function membersOf(populations: Populations, table: Table): number[][] {
  const { column, groups } = populations;
  const members = groups.map((): number[] => []);
  populationCodes(populations, table).forEach((code, i) => {
    if (code >= 0) return void members[code].push(i);
    const known = listNames(
      groups.map(({ level }) => level),
      12,
    );
    throw new InputError(
      Number.isNaN(code) ? 'missing-values' : 'bad-data',
      `${table.locate(i)}: "${column}" ${Number.isNaN(code) ? 'has a gap' : 'names a population that the model lacks'}, ` +
        `so no directions apply to the row. Give it one of ${known}, or remove the row.`,
    );
  });
  return members;
}

/** The rows of `table` whose population has at least `least` rows in `other`. */
export function inPopulationsOf(populations: Populations, table: Table, other: Table, least = 1): Table {
  const counts = populations.groups.map(() => 0);
  for (const code of populationCodes(populations, other)) if (code >= 0) counts[code]++;
  const codes = populationCodes(populations, table);
  return table.filter((i) => counts[codes[i]] >= least);
}
