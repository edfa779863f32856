import { counted, range } from '../../../core/src/entries/base.js';
import {
  findRow,
  offsetFrom,
  slice,
  squaresAbout,
  summaryOf,
  type Series,
  type Table,
  type Word,
} from '../../../core/src/entries/data.js';
import { dot, sum } from '../../../core/src/entries/math.js';
import { badFile } from './limits.js';
import type { Source } from './options.js';

const WORDS =
  '(grand |overall )?totals?|sum|summe|gesamt(summe|ergebnis)?|insgesamt|totale|totaal|total général|somme|suma|' +
  'average|avg|mean|median|mittelwert|durchschnitt|moyenne|promedio|合计|合計';
const LABEL = new RegExp(String.raw`^(${WORDS})\s*(\(.*\))?\s*:?$`, 'i');
const SUBTOTAL = /^(sub-?total|zwischensumme|sous-total)\b/i;
/** A summary may have notes below it. */
const TAIL = 6;
/** In fewer rows, one can equal the sum of the others by chance. */
const MIN_ROWS = 6;

/** The value in a row near the end, and the count, sum and squares of the distances from it of the values above. */
function above(
  numbers: Series,
  row: number,
): { value: number; count: number; offsets: number; squares: number } {
  const [summary, tail] = [summaryOf(numbers), slice(numbers, row)];
  const [value] = tail;
  const below = tail.map((other) => other - value).filter((offset) => !Number.isNaN(offset));
  return {
    value,
    count: summary.count - below.length,
    offsets: summary.count * offsetFrom(summary, value) - sum(below),
    squares: squaresAbout(summary, value) - dot(below, below),
  };
}

/** Of a row's numbers other than zero, how many there are, and how many are the sum or the mean of those above. */
function compareWithAbove(
  table: Table,
  row: number,
): { numbers: number; sums: number; clearSums: number; means: number } {
  const found = { numbers: 0, sums: 0, clearSums: 0, means: 0 };
  for (const name of table.columns.slice(0, 100)) {
    const { numbers } = table.column(name);
    const { value, count, offsets, squares } = above(numbers, row);
    if (!(Math.abs(value) > 0)) continue;
    found.numbers++;
    if (count < 3) continue;
    if (Math.abs(offsets + (count - 1) * value) <= 0.002 * Math.abs(value)) {
      found.sums++;
      if (findRow(numbers, (other) => 3 * Math.abs(other) >= Math.abs(value)) === row) found.clearSums++;
    }
    const spread = Math.sqrt(squares / count);
    // What is left of equal values after the subtraction is rounding.
    if (
      spread > (1e-6 * Math.sqrt(summaryOf(numbers).squares)) / count &&
      Math.abs(offsets / count) < 0.02 * Math.min(Math.abs(value), spread)
    )
      found.means++;
  }
  return found;
}

/** The rows with a label that no other row of its column has. */
function labelledRows(table: Table): Set<number> {
  const lone = (name: string): Word[] =>
    table
      .column(name)
      .words.filter(
        ({ count, row, text }) => count === 1 && row >= table.rowCount - TAIL && LABEL.test(text),
      );
  return new Set(table.allColumns.flatMap(lone).map(({ row }) => row));
}

export function marksTotal(text: string): boolean {
  return LABEL.test(text) || SUBTOTAL.test(text);
}

function summaryAt(
  table: Table,
  row: number,
  labelled: ReadonlySet<number>,
): 'proven' | 'likely' | undefined {
  const { numbers, sums, clearSums, means } = compareWithAbove(table, row);
  if (labelled.has(row)) return sums > 0 ? 'proven' : 'likely';
  if (row < MIN_ROWS) return undefined;
  if (sums === numbers && sums > 1 && clearSums > 0) return 'proven';
  return clearSums > 0 || (means > 2 && means + sums === numbers) ? 'likely' : undefined;
}

/** Leaves out a last row that adds up the others. Any other summary is an error, until the user has decided. */
export function withoutTotals(table: Table, source: Source): Table {
  const { totals } = source.options;
  if (totals === 'keep') return table;
  for (const name of table.columns) {
    for (const { row, text: word } of table.column(name).words) {
      if (SUBTOTAL.test(word))
        throw badFile(
          table.locate(row),
          'this row looks like a subtotal. Give such rows to --skip-lines, or give --totals keep',
        );
    }
  }
  const tail = range(Math.min(TAIL, table.rowCount - 1)).map((back) => table.rowCount - 1 - back);
  const labelled = labelledRows(table);
  const row = tail.findLast((candidate) => summaryAt(table, candidate, labelled));
  if (row === undefined) return table;
  const below = table.rowCount - 1 - row;
  if (totals !== 'drop' && (below > 0 || summaryAt(table, row, labelled) === 'likely'))
    throw badFile(
      table.locate(row),
      'this row looks like a summary of those above it. Give --totals drop to end the table before it, or --totals keep',
    );
  source.notice(
    `${table.locate(row)}: left out a row of totals${below > 0 ? `, and ${counted(below, 'row')} below it` : ''}.`,
  );
  return table.firstRows(row);
}
