import { InputError } from '../errors.js';
import { memorySource, type RowSource } from '../site/row-source.js';
import { MAGNITUDES } from '../statistics/statistic.js';
import { levelsOf, numbersOf, readColumn } from './cells.js';
import type { ColumnSpec, Schema } from './schema.js';
import type { Table } from './table.js';

function checkedNumbers(table: Table, name: string): Float64Array {
  const numbers = numbersOf(table, name);
  const extreme = numbers.findIndex((value) => Math.abs(value) > MAGNITUDES.most);
  if (extreme < 0) return numbers;
  throw new InputError(
    'out-of-range',
    `${table.locate(extreme)}: values of "${name}" are too large for the secure sum. Rescale them to ${MAGNITUDES.most} or less.`,
  );
}

/** Each row's place among the levels: NaN at a gap, −1 for a level that is not listed. */
export function levelCodes(table: Table, name: string, levels: readonly string[]): Float64Array {
  const places = new Map(levels.map((level, i) => [level, i]));
  return Float64Array.from(levelsOf(readColumn(table, name)), (level) =>
    level === undefined ? NaN : (places.get(level) ?? -1),
  );
}

export function indicator(codes: Float64Array, code: number): Float64Array {
  return codes.map((value) => (Number.isNaN(value) ? NaN : Number(value === code)));
}

function encodeColumn(table: Table, { name, levels }: ColumnSpec): Float64Array {
  return levels ? levelCodes(table, name, levels) : checkedNumbers(table, name);
}

/** A site's table as numbers, in the order of the schema's features. */
export function encodeTable(table: Table, { features, response }: Schema): RowSource {
  const columns = features.flatMap((spec) => {
    const values = encodeColumn(table, spec);
    return spec.levels?.map((_, code) => indicator(values, code)) ?? [values];
  });
  return memorySource(table.rowCount, columns, response ? [encodeColumn(table, response)] : []);
}
