import type { Table } from '../../../core/src/data/table.js';
import { counted } from '../../../core/src/errors.js';
import { range } from '../../../core/src/linalg/vector.js';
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
const LEAST_ROWS = 6;

/** Of a row's numbers other than zero, how many there are, and how many are the sum or the mean of those above. */
function compareWithAbove(
  table: Table,
  row: number,
): { numbers: number; sums: number; clearSums: number; means: number } {
  const found = { numbers: 0, sums: 0, clearSums: 0, means: 0 };
  for (const name of table.columns.slice(0, 100)) {
    const { numbers } = table.column(name);
    const value = numbers[row];
    if (!(Math.abs(value) > 0)) continue;
    found.numbers++;
    // Sums of the distances from this row's value keep the digits that a large offset would take.
    let [count, offsets, squares, largest] = [0, 0, 0, 0];
    for (let above = 0; above < row; above++) {
      const offset = numbers[above] - value;
      if (Number.isNaN(offset)) continue;
      count++;
      offsets += offset;
      squares += offset * offset;
      largest = Math.max(largest, Math.abs(numbers[above]));
    }
    if (count < 3) continue;
    if (Math.abs(offsets + (count - 1) * value) <= 0.002 * Math.abs(value)) {
      found.sums++;
      if (3 * largest < Math.abs(value)) found.clearSums++;
    }
    if (Math.abs(offsets / count) < 0.02 * Math.min(Math.abs(value), Math.sqrt(squares / count)))
      found.means++;
  }
  return found;
}

/** A label that no other row of its column has. */
function isLabelled(table: Table, row: number): boolean {
  return table.allColumns.some((name) => {
    const cells = table.cells(name);
    return (
      LABEL.test(String(cells[row]).trim()) &&
      Array.from(cells).filter((cell) => cell === cells[row]).length === 1
    );
  });
}

function summaryAt(table: Table, row: number): 'proven' | 'likely' | undefined {
  const { numbers, sums, clearSums, means } = compareWithAbove(table, row);
  if (isLabelled(table, row)) return sums > 0 ? 'proven' : 'likely';
  if (row < LEAST_ROWS) return undefined;
  if (sums === numbers && sums > 1 && clearSums > 0) return 'proven';
  return clearSums > 0 || (means > 2 && means + sums === numbers) ? 'likely' : undefined;
}

/** Leaves out a last row that adds up the others. Any other summary is an error, until the user has decided. */
export function withoutTotals(table: Table, source: Source): Table {
  const { totals } = source.options;
  if (totals === 'keep') return table;
  for (const name of table.columns) {
    for (const [row, word] of table.column(name).words) {
      if (SUBTOTAL.test(word))
        throw badFile(
          table.locate(row),
          'this row looks like a subtotal. Give such rows to --skip-lines, or give --totals keep',
        );
    }
  }
  const tail = range(Math.min(TAIL, table.rowCount - 1)).map((back) => table.rowCount - 1 - back);
  const row = tail.findLast((candidate) => summaryAt(table, candidate));
  if (row === undefined) return table;
  const below = table.rowCount - 1 - row;
  if (totals !== 'drop' && (below > 0 || summaryAt(table, row) === 'likely'))
    throw badFile(
      table.locate(row),
      'this row looks like a summary of those above it. Give --totals drop to end the table before it, or --totals keep',
    );
  source.notice(
    `${table.locate(row)}: left out a row of totals${below > 0 ? `, and ${counted(below, 'row')} below it` : ''}.`,
  );
  return table.firstRows(row);
}
