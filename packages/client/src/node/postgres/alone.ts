/** A private job's reading of a database: each cell by the rules for a file's, with no aggregate of the others. */
import {
  ConvertedSeries,
  eachValue,
  encodeAlone,
  markFault,
  RecodedSeries,
  slotOf,
  summaryOf,
  Table,
  totalCount,
  valueCounts,
  whole,
  type Cell,
  type Column,
  type ColumnSpec,
  type Series,
  type Style,
} from '../../../../core/src/entries/data.js';
import { NO_ROW } from './columns.js';
import { numberReading, type Reading } from './cursor.js';
import { isOdd, type Field } from './fields.js';

/** A column, and its own codes for missing. */
export interface Wanted {
  field: Field;
  spec: ColumnSpec;
  na: readonly string[];
}

/** A text counts as so many numbers, so that fewer are fetched at once. */
const TEXT_SIZE = 16;

/** Without a delimiter to go by, 1,234 is read as in a file of commas. */
function tableOf(name: string, cells: ArrayLike<Cell>, style: Style, place = ''): Table {
  return new Table(place, [[name, cells]], {
    style: { ...style, lonePoint: 'decimal' },
    locate: () => place,
  });
}

/** Gives numbers and level codes, with NaN at each cell that does not fit. */
export function readingAlone(wanted: readonly Wanted[], style: Style): Reading {
  const numeric = wanted.filter(({ field }) => field.kind === 'number');
  const textual = wanted.filter(({ field }) => field.kind !== 'number');
  const numbers = numberReading(
    numeric.map(({ field, na }) => `CASE WHEN NOT ${isOdd(field, na)} THEN ${field.value} END`),
  );
  return {
    list: `${numbers.list}, array_to_json(ARRAY[${textual.map(({ field }) => `(${field.text}) COLLATE "C"`).join(', ')}]::text[])`,
    columns: wanted.length,
    size: numeric.length + TEXT_SIZE * textual.length,
    decode(rows) {
      const cells = new Map<Wanted, ArrayLike<Cell>>();
      numbers.decode(rows).forEach((values, j) => cells.set(numeric[j], values));
      const texts = textual.length > 0 ? rows.map(([, json]) => JSON.parse(json ?? '') as Cell[]) : [];
      textual.forEach((column, j) =>
        cells.set(
          column,
          texts.map((row) => row[j]),
        ),
      );
      return wanted.map((column) => {
        const { spec, na } = column;
        return whole(encodeAlone(tableOf(spec.name, cells.get(column) ?? [], { ...style, na }), spec));
      });
    },
  };
}

/** Says so if one of a column's different texts means another number by itself than among the others. */
export function misreadAlone(name: string, texts: string[], style: Style, place: string): string | undefined {
  return markFault(tableOf(name, texts, style, place), name);
}

/** Encoded values as a column that encodes to the same. */
export function columnOf(values: Series, levels?: readonly string[]): Column {
  const column = { present: summaryOf(values).count, nonFinite: [], gapWords: [] };
  if (!levels) return { ...column, slots: values, numbers: values, words: [], wordCount: 0 };
  const slots = new ConvertedSeries(values, eachValue(slotOf));
  const words = [...valueCounts(values)].map(([code, count]) => ({
    code,
    count,
    text: levels[code],
    row: NO_ROW,
  }));
  return { ...column, slots, numbers: new RecodedSeries(slots, []), words, wordCount: totalCount(words) };
}
