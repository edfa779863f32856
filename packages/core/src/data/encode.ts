import { InputError, listNames } from '../errors.js';
import { summaryOf } from '../series/aggregates.js';
import { ConvertedSeries, eachValue, findRow, type Series } from '../series/series.js';
import type { RowSource } from '../site/row-source.js';
import { MAGNITUDES } from '../statistics/statistic.js';
import {
  labelledColumn,
  levelKey,
  numberSeries,
  readColumn,
  truthOf,
  truthsAmong,
  truthsIn,
  type NonFinite,
} from './cells.js';
import { byCode, codeOf, LEAST_NUMBER, type Column } from './column.js';
import { nameFinder } from './names.js';
import { responseSpecs, type ColumnSpec, type Schema } from './schema.js';
import type { Table } from './table.js';

/** A database's rows have no places, and are not streamed to look for one. */
export function placeOf(table: Table, series: Series, test: (value: number) => boolean): string {
  return table.locate(series.warehouse ? 0 : findRow(series, test));
}

function checkedNumbers(table: Table, name: string, nonFinite: NonFinite): Series {
  const numbers = numberSeries(table, name, readColumn(table, name, nonFinite));
  if (nonFinite === 'gap') return numbers;
  const { min, max } = summaryOf(numbers);
  if (Math.max(max, -min) <= MAGNITUDES.most) return numbers;
  throw new InputError(
    'out-of-range',
    `${placeOf(table, numbers, (value) => Math.abs(value) > MAGNITUDES.most)}: values of "${name}" are too large for the secure sum. Rescale them to ${MAGNITUDES.most} or less.`,
  );
}

/** Whether a label may stand for the level that also means true, or false. */
function truthRule(
  levels: readonly string[],
  column: Column,
  nonFinite: NonFinite | undefined,
): (label: string) => boolean {
  const listed = truthsAmong(levels);
  if (!listed) return () => false;
  if (nonFinite === 'gap') {
    // Only the levels can vouch for a lone letter, since no other row may.
    return (label) => {
      const own = truthsAmong([label]);
      return own !== undefined && (own.family === listed.family || !listed.doubtful);
    };
  }
  const held = truthsIn(column);
  // A lone letter passes for true or false only among its own family.
  const alike = held !== undefined && (listed.family === held.family || !(listed.doubtful || held.doubtful));
  return () => alike;
}

/**
 * Each row's place among the levels: NaN at a gap, −1 for a level that is not listed.
 * With `gap`, as in a private job, a cell's code depends on that cell and the levels alone.
 */
export function levelCodes(
  table: Table,
  name: string,
  levels: readonly string[],
  nonFinite?: NonFinite,
): Series {
  const column = labelledColumn(table, name, nonFinite);
  const find = nameFinder(levels, levelKey([table]));
  const places = new Map(levels.map((level, code) => [level, code]));
  const isTruth = truthRule(levels, column, nonFinite);
  const levelOf = (label: string): number => {
    const level = find(label);
    if (level !== undefined) return places.get(level) ?? -1;
    return isTruth(label) ? levels.findIndex((known) => truthOf(known) === truthOf(label)) : -1;
  };
  const ofWords = byCode(column.words, ({ text }) => levelOf(text));
  const ofNumbers = new Map([[NaN, NaN]]);
  return new ConvertedSeries(
    column.slots,
    eachValue((slot) => {
      if (slot < LEAST_NUMBER) return ofWords[codeOf(slot)] ?? NaN;
      const code = ofNumbers.get(slot) ?? levelOf(String(slot));
      if (code >= 0) ofNumbers.set(slot, code);
      return code;
    }),
  );
}

export function indicator(codes: Series, code: number): Series {
  return new ConvertedSeries(codes, (values, start, end) => {
    for (let k = start; k < end; k++) if (!Number.isNaN(values[k])) values[k] = Number(values[k] === code);
  });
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
): Series {
  if (!levels) return checkedNumbers(table, name, nonFinite);
  const codes = levelCodes(table, name, levels, nonFinite);
  if (summaryOf(codes).min >= 0) return codes;
  throw new InputError(
    'bad-data',
    `${placeOf(table, codes, (code) => code < 0)}: this level of "${name}" is not one of ${listNames(levels, 12)}. Correct the cell, or have the level declared.`,
  );
}

/** Encoded columns as a site's rows, in the order of the schema's features. */
export function schemaSource(rows: number, schema: Schema, encoded: (spec: ColumnSpec) => Series): RowSource {
  const columns = schema.features.flatMap((spec) => {
    const values = encoded(spec);
    return spec.levels?.map((_, code) => indicator(values, code)) ?? [values];
  });
  return { rows, features: columns, responses: responseSpecs(schema).map(encoded) };
}

export function encodeTable(table: Table, schema: Schema, nonFinite?: NonFinite): RowSource {
  return schemaSource(table.rowCount, schema, (spec) => encodeColumn(table, spec, nonFinite));
}
