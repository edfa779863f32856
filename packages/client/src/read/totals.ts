import type { Table } from '../../../core/src/data/table.js';
import { sum } from '../../../core/src/linalg/vector.js';
import { isBlank } from './header.js';
import { badFile } from './limits.js';
import type { Source } from './options.js';

const LABEL =
  /^((grand |sub)?totals?|sum|summe|gesamt(ergebnis)?|totale?|totaal|somme|suma|average|mean|合计|合計)\s*:?$/i;
/** In fewer rows, the last can equal the sum of the others by chance. */
const LEAST_ROWS = 6;

/** Of the numbers in the last row that are not zero, how many there are, and how many are their column's sum. */
function matchingSums(table: Table): { numbers: number; sums: number } {
  const last = table.rowCount - 1;
  const columns = table.columns
    .map((name) => table.column(name).numbers)
    .filter((numbers) => Math.abs(numbers[last]) > 0);
  const sums = columns.filter((numbers) => {
    const above = numbers.subarray(0, last).filter((value) => Math.abs(value) > 0);
    return above.length > 2 && Math.abs(sum(above) - numbers[last]) <= 0.002 * Math.abs(numbers[last]);
  });
  return { numbers: columns.length, sums: sums.length };
}

/** Leaves out a last row that adds up the others. One that is only labelled so is an error. */
export function withoutTotals(table: Table, source: Source): Table {
  const { totals } = source.options;
  const last = table.rowCount - 1;
  if (totals === 'keep' || last < 1) return table;
  const cells =
    table.allColumns.map((name) => table.cells(name)).find((column) => !isBlank(column[last])) ?? [];
  const label = String(cells[last]).trim();
  const labelled =
    LABEL.test(label) && Array.from(cells).filter((cell) => String(cell).trim() === label).length === 1;
  const { numbers, sums } = matchingSums(table);
  const proven = labelled ? sums > 0 : sums === numbers && sums > 1 && last >= LEAST_ROWS;
  if (!proven && !labelled) return table;
  if (!proven && totals !== 'drop')
    throw badFile(
      table.locate(last),
      'the last row looks like a summary of the others. Give --totals drop or --totals keep',
    );
  source.notice(`${table.locate(last)}: left out a row of totals.`);
  return table.firstRows(last);
}
