import { InputError, listNames } from '../base/errors.js';
import { markFault, numbersAlone, writtenOf } from './alone.js';
import {
  labelledColumn,
  levelKey,
  numberSeries,
  readColumn,
  tooManyLevels,
  truthOf,
  truthsAmong,
  truthsIn,
  type NonFinite,
} from './cells.js';
import { byCode, codeOf, MIN_NUMBER, MAGNITUDES, type ColumnSpec, type WrittenCell } from './column.js';
import { nameFinder } from './names.js';
import { PLAIN_NUMBER } from './numbers.js';
import type { RowSource } from './rows/row-source.js';
import { responseSpecs, type Schema } from './schema.js';
import { summaryOf } from './series/aggregates.js';
import type { Series } from './series/contracts.js';
import { ConvertedSeries, eachValue, findRow } from './series/series.js';
import type { Table } from './table.js';
import { isLikelyGap } from './words.js';

/** A database's rows have no places, and are not streamed to look for one. */
export function placeOf(table: Table, series: Series, test: (value: number) => boolean): string {
  return table.locate(series.warehouse ? 0 : findRow(series, test));
}

function checkedNumbers(table: Table, name: string, nonFinite: NonFinite): Series {
  const numbers = numberSeries(table, name, readColumn(table, name, nonFinite));
  if (nonFinite === 'gap') {
    const fault = markFault(table, name);
    if (fault) throw new InputError('bad-data', fault);
    return numbers;
  }
  const { min, max } = summaryOf(numbers);
  if (Math.max(max, -min) <= MAGNITUDES.most) return numbers;
  throw new InputError(
    'out-of-range',
    `${placeOf(table, numbers, (value) => Math.abs(value) > MAGNITUDES.most)}: values of "${name}" are too large for the secure sum. Rescale them to ${MAGNITUDES.most} or less.`,
  );
}

/** Gives a label's place among the levels, or −1. `isTruth` lets it stand for the level that is as true as it is. */
function levelFinder(
  table: Table,
  levels: readonly string[],
  isTruth: (label: string) => boolean,
): (label: string) => number {
  const find = nameFinder(levels, levelKey([table]));
  const places = new Map(levels.map((level, code) => [level, code]));
  return (label) => {
    const level = find(label);
    if (level !== undefined) return places.get(level) ?? -1;
    return isTruth(label) ? levels.findIndex((known) => truthOf(known) === truthOf(label)) : -1;
  };
}

function recoded(slots: Series, ofWords: readonly number[], levelOf: (label: string) => number): Series {
  const ofNumbers = new Map([[NaN, NaN]]);
  return new ConvertedSeries(
    slots,
    eachValue((slot) => {
      if (slot < MIN_NUMBER) return ofWords[codeOf(slot)] ?? NaN;
      const code = ofNumbers.get(slot) ?? levelOf(String(slot));
      if (code >= 0) ofNumbers.set(slot, code);
      return code;
    }),
  );
}

/** Where other rows would vouch for a lone letter, or make "none" a gap, only the levels may. */
function codesAlone(table: Table, name: string, levels: readonly string[]): Series {
  const { slots, cells, abridged } = writtenOf(labelledColumn(table, name, 'gap'));
  if (abridged) throw tooManyLevels(table, name);
  const listed = truthsAmong(levels);
  const levelOf = levelFinder(table, levels, (label) => {
    const own = listed && truthsAmong([label]);
    return own !== undefined && (own.family === listed?.family || !listed?.doubtful);
  });
  const coded = listed?.doubtful === false || levels.every((level) => PLAIN_NUMBER.test(level));
  const codeAlone = ({ text, value }: WrittenCell): number => {
    const code = text === undefined ? -1 : levelOf(text);
    if (code >= 0) return code;
    if (value !== undefined) return Number.isNaN(value) ? NaN : levelOf(String(value));
    return text === undefined || (coded && isLikelyGap(text, table.style)) ? NaN : -1;
  };
  return recoded(slots, byCode(cells, codeAlone), levelOf);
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
  if (nonFinite === 'gap') return codesAlone(table, name, levels);
  const column = labelledColumn(table, name);
  const listed = truthsAmong(levels);
  const held = listed && truthsIn(column);
  // A lone letter passes for true or false only among its own family.
  const alike = listed && held && (listed.family === held.family || !(listed.doubtful || held.doubtful));
  const levelOf = levelFinder(table, levels, () => alike === true);
  return recoded(
    column.slots,
    byCode(column.words, ({ text }) => levelOf(text)),
    levelOf,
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
 * @throws {@link InputError} at a cell that does not fit the column's type or levels. With `gap`, also at one to which
 * other rows have given its meaning.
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

/** As {@link encodeColumn} with `gap`, where a cell that does not fit is a gap. */
export function encodeAlone(table: Table, { name, levels }: ColumnSpec): Series {
  if (!levels) return numbersAlone(table.column(name));
  return new ConvertedSeries(
    codesAlone(table, name, levels),
    eachValue((code) => (code < 0 ? NaN : code)),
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
