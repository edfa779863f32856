import type { DecimalMark, Numeral } from './numbers.js';
import type { Series } from './series/contracts.js';
import { ConvertedSeries, PickedSeries, pieces } from './series/series.js';
import { picked } from './series/shelf.js';

/** How a table's text is to be read. */
export interface Style {
  decimal?: DecimalMark;
  /** What the file's delimiter suggests of a lone 1.234: a decimal point, a doubt, or a doubt beside whole numbers. */
  lonePoint?: 'decimal' | 'doubtful' | 'doubtful-among-integers';
  percent?: 'fraction' | 'points';
  /** Columns whose percentages are read as points, whatever the default. */
  inPoints?: readonly string[];
  /** More values that mean missing, as VALUE or COLUMN=VALUE. */
  na?: readonly string[];
  notNa?: readonly string[];
  matchCase?: boolean;
}

/** Cells that are alike and are no numbers. */
export interface Word {
  /** Its slot is {@link slotOf} this. */
  code: number;
  text: string;
  count: number;
  /** The first. */
  row: number;
  /** It stands for all further words of a column that has too many to keep. */
  others?: boolean;
}

/** What cells that are no plain numbers say by themselves. One with neither a text nor a value is a gap. */
export interface WrittenCell {
  code: number;
  /** Where it could be a level. */
  text?: string;
  /** Where it could be a number; NaN for a code for missing. */
  value?: number;
}

/** A column before it was read as a whole. */
export interface Written {
  slots: Series;
  cells: readonly WrittenCell[];
  /** Whether it has so many numbers with separators that some have not kept their text. */
  abridged?: boolean;
}

export interface Column {
  /** For each row a number, NaN at a gap, or the slot of a word. */
  slots: Series;
  /** Its numbers alone, with NaN at words too. */
  numbers: Series;
  /** In the order of their first rows. Two may have the same text. */
  words: readonly Word[];
  /** Cells that are words. */
  wordCount: number;
  /** Cells that are not gaps. */
  present: number;
  /** Numbers that are `NaN` or `infinite`, as their text says. They do not count as present. */
  nonFinite: readonly Word[];
  /** Why it cannot be read as numbers, though it looks like them. The place is that of the first cell at fault. */
  fault?: { place: string; cause: string; /** Reading the file whole would mend it. */ late?: boolean };
  /** The decimal mark, if it made a difference. */
  decimal?: DecimalMark;
  /** Whether nothing in the column itself showed that mark. */
  assumed?: boolean;
  /** The percent sign or currency that its numbers carry. */
  unit?: string;
  /** Whether its percentages have been turned from fractions into points. */
  inPoints?: boolean;
  /** Words other than the usual ones that were taken for gaps. */
  gapWords: readonly string[];
  /** Absent where all cells are plain numbers or gaps. */
  written?: Written;
}

/** What a column cannot tell from its own cells. */
export interface Surroundings {
  style: Style;
  /** Those of `style.na` that apply to this column. */
  na: readonly string[];
  hundredths: boolean;
  locate(row: number): string;
  /** The mark of each of the table's columns that shows one. */
  marks(): readonly DecimalMark[];
}

/** Slots below this are words. A cell's number is raised to it, and is then still far too large for any use. */
export const MIN_NUMBER = -1e300;
const CODE_STEP = -(2 ** 997);

export function slotOf(code: number): number {
  return (code + 1) * CODE_STEP;
}

export function codeOf(slot: number): number {
  return slot / CODE_STEP - 1;
}

/** A view that changes the slots of words and no number. */
export class RecodedSeries extends ConvertedSeries {
  /** A code that the table lacks becomes a gap. */
  constructor(slots: Series, table: ArrayLike<number>) {
    super(slots, (values, start, end) => {
      for (let k = start; k < end; k++)
        if (values[k] < MIN_NUMBER) values[k] = table[codeOf(values[k])] ?? NaN;
    });
  }
}

export function totalCount(words: readonly { count: number }[]): number {
  return words.reduce((total, { count }) => total + count, 0);
}

/** A value for each word, by its code. */
export function byCode<T extends { code: number }>(
  words: readonly T[],
  valueOf: (word: T) => number,
): number[] {
  const table: number[] = [];
  for (const word of words) table[word.code] = valueOf(word);
  return table;
}

/** Some rows of a column, read as the whole column was. */
export function pickColumn(column: Column, rows: ArrayLike<number>): Column {
  const slots = picked(column.slots, rows);
  const known = new Map([...column.words, ...column.nonFinite].map((word) => [word.code, word]));
  const found = new Map<number, Word>();
  let numbers = 0;
  for (const [values, start] of pieces(slots)) {
    for (let i = 0; i < values.length; i++) {
      if (values[i] >= MIN_NUMBER) numbers++;
      if (!(values[i] < MIN_NUMBER)) continue;
      const code = codeOf(values[i]);
      const word = found.get(code);
      if (word) word.count++;
      else found.set(code, { ...(known.get(code) as Word), count: 1, row: start + i });
    }
  }
  const odd = new Set(column.nonFinite.map(({ code }) => code));
  const [words, nonFinite] = [false, true].map((wanted) =>
    [...found.values()].filter(({ code }) => odd.has(code) === wanted),
  );
  const wordCount = totalCount(words);
  // A database has read each different text once, so what it kept of them does not go by rows.
  const written = column.slots.warehouse ? undefined : column.written;
  return {
    ...column,
    slots,
    numbers: found.size > 0 ? new RecodedSeries(slots, []) : slots,
    words,
    nonFinite,
    wordCount,
    present: numbers + wordCount,
    written: written && { ...written, slots: new PickedSeries(written.slots, rows) },
  };
}

/** value × 10^places. Moving the exponent is exact, where multiplying would round. */
function movePoint(value: number, places: number): number {
  return Number(value.toExponential().replace(/(?<=e).*/, (power) => String(Number(power) + places)));
}

export function inPoints(column: Column): Column {
  const moved = (series: Series): Series =>
    new ConvertedSeries(series, (values, start, end) => {
      for (let k = start; k < end; k++) if (values[k] >= MIN_NUMBER) values[k] = movePoint(values[k], 2);
    });
  return { ...column, slots: moved(column.slots), numbers: moved(column.numbers), inPoints: true };
}

/** A view that moves each row's decimal point by so many places. Rows beyond `places` stay. */
export function withMovedPoints(series: Series, places: Int8Array): Series {
  return {
    length: series.length,
    shelf: series.shelf,
    read(start, count, out, at) {
      series.read(start, count, out, at);
      for (let i = 0; i < count; i++)
        if (places[start + i]) out[at + i] = movePoint(out[at + i], places[start + i]);
    },
  };
}

/** The magnitudes for which {@link WIDE} holds a column's squares to full precision. */
export const MAGNITUDES = { least: 1e-20, most: 1e30 };

/** Null and undefined are gaps. Text is read as a CSV cell is: as a number, a gap such as `NA`, or a level. */
export type Cell = number | string | boolean | null | undefined;

/**
 * A number that only one mark explains has that mark. The separator of 1.234 marks decimals, and so does that of 1,234,
 * unless the file's form suggests decimal points.
 */
export function valueAlone(numeral: Numeral, { decimal, lonePoint = 'decimal' }: Style): number {
  if (decimal) return numeral[decimal];
  const { '.': point, ',': comma } = numeral;
  if (Number.isNaN(point)) return comma;
  return lonePoint !== 'decimal' && Math.abs(comma) < Math.abs(point) ? comma : point;
}

/** Declared bounds, and the value that a gap takes in a private fit. */
export interface Range {
  min: number;
  max: number;
  fill: number;
}

/** A numeric column, or a category with its levels in order. */
export interface ColumnSpec {
  name: string;
  levels?: string[];
  bounds?: Range;
  /** In a study, the percent sign or currency with which its first file wrote the numbers. */
  unit?: string;
}
