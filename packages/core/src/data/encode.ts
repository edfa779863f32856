import { InputError, listNames } from '../errors.js';
import { memorySource, type RowSource } from '../site/row-source.js';
import { MAGNITUDES } from '../statistics/statistic.js';
import {
  countLabels,
  levelKey,
  levelsOf,
  numbersOf,
  readColumn,
  truthOf,
  truthsAmong,
  truthsIn,
  type NonFinite,
} from './cells.js';
import { nameFinder } from './names.js';
import type { ColumnSpec, Schema } from './schema.js';
import type { Table } from './table.js';

function checkedNumbers(table: Table, name: string, nonFinite: NonFinite): Float64Array {
  const numbers = numbersOf(table, name, readColumn(table, name, nonFinite));
  if (nonFinite === 'gap') return numbers;
  const extreme = numbers.findIndex((value) => Math.abs(value) > MAGNITUDES.most);
  if (extreme < 0) return numbers;
  throw new InputError(
    'out-of-range',
    `${table.locate(extreme)}: values of "${name}" are too large for the secure sum. Rescale them to ${MAGNITUDES.most} or less.`,
  );
}

/** Each row's place among the levels: NaN at a gap, −1 for a level that is not listed. */
export function levelCodes(
  table: Table,
  name: string,
  levels: readonly string[],
  nonFinite?: NonFinite,
): Float64Array {
  const column = readColumn(table, name, nonFinite);
  const find = nameFinder(levels, levelKey([table]));
  const [listed, held] = [truthsAmong(levels), truthsIn(column)];
  // A lone letter passes for true or false only among its own family.
  const alike = listed && held && (listed.family === held.family || !(listed.doubtful || held.doubtful));
  const placeOf = (label: string): number => {
    const level = find(label);
    if (level !== undefined) return levels.indexOf(level);
    return alike ? levels.findIndex((known) => truthOf(known) === truthOf(label)) : -1;
  };
  const places = new Map([...countLabels(column).keys()].map((label) => [label, placeOf(label)]));
  return Float64Array.from(levelsOf(column), (label) => places.get(label as string) ?? NaN);
}

export function indicator(codes: Float64Array, code: number): Float64Array {
  return codes.map((value) => (Number.isNaN(value) ? NaN : Number(value === code)));
}

/**
 * A column as numbers or level codes, with NaN at gaps.
 *
 * @throws {@link InputError} at a cell that does not fit the column's type or levels.
 */
export function encodeColumn(
  table: Table,
  { name, levels }: ColumnSpec,
  nonFinite: NonFinite = 'error',
): Float64Array {
  if (!levels) return checkedNumbers(table, name, nonFinite);
  const codes = levelCodes(table, name, levels, nonFinite);
  const unlisted = codes.indexOf(-1);
  if (unlisted < 0) return codes;
  throw new InputError(
    'bad-data',
    `${table.locate(unlisted)}: this level of "${name}" is not one of ${listNames(levels, 12)}. Correct the cell, or have the level declared.`,
  );
}

/** Encoded columns as a site's rows, in the order of the schema's features. */
export function schemaSource(
  rows: number,
  { features, response }: Schema,
  encoded: (spec: ColumnSpec) => Float64Array,
): RowSource {
  const columns = features.flatMap((spec) => {
    const values = encoded(spec);
    return spec.levels?.map((_, code) => indicator(values, code)) ?? [values];
  });
  return memorySource(rows, columns, response ? [encoded(response)] : []);
}

export function encodeTable(table: Table, schema: Schema, nonFinite?: NonFinite): RowSource {
  return schemaSource(table.rowCount, schema, (spec) => encodeColumn(table, spec, nonFinite));
}
