/** How a private job reads a cell: by that cell, the flags and the header, and never by another row. */
import { byCode, RecodedSeries, type Column, type Written } from './column.js';
import { nameKey } from './names.js';
import type { Series } from './series/contracts.js';
import { firstDifference } from './series/series.js';
import type { Table } from './table.js';
import { TRUTHS } from './words.js';

/** A database keeps only the words of a column. */
export function writtenOf({ written, slots, words }: Column): Written {
  return written && !slots.warehouse ? written : { slots, cells: words };
}

/** Each cell's number, or NaN where it is none. True and false count as 1 and 0. */
export function numbersAlone(column: Column): Series {
  if (!column.written && column.wordCount === 0) return column.numbers;
  const { slots, cells } = writtenOf(column);
  return new RecodedSeries(
    slots,
    byCode(cells, ({ text = '', value }) => value ?? TRUTHS.get(nameKey(text))?.value ?? NaN),
  );
}

/** Names the first number that the rest of the table has given another meaning than it has alone. */
export function markFault(table: Table, name: string): string | undefined {
  const { written, decimal, slots, numbers } = table.column(name);
  if (!written || !decimal || slots.warehouse) return undefined;
  const alone = new RecodedSeries(
    written.slots,
    byCode(written.cells, ({ value }) => value ?? NaN),
  );
  const row = firstDifference(numbers, alone);
  if (row < 0) return undefined;
  return (
    `${table.locate(row)}, column "${name}": only other rows show whether this separator marks decimals or thousands, ` +
    `and a private job reads each row by itself. Give --decimal ${decimal === ',' ? 'comma' : 'point'}.`
  );
}
