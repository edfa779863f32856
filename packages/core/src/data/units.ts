import { InputError } from '../base/errors.js';
import { sum } from '../math/linalg/vector.js';
import { totalCount, type Column } from './column.js';
import { summaryOf } from './series/aggregates.js';
import { squaresAbout } from './series/summary.js';
import type { Table } from './table.js';

/** The two readings of a percentage are a factor of 100 apart. One that is within this of the other sites' is taken. */
const ALIKE = 4;

/** Sizes this far apart suggest different units. */
export const UNITS_APART = 20;

/** The root mean square of the numbers. */
export function magnitude(columns: readonly Column[]): number {
  const summaries = columns.map(({ numbers }) => summaryOf(numbers));
  return Math.sqrt(sum(summaries.map((summary) => squaresAbout(summary, 0))) / totalCount(summaries));
}

/**
 * Reads a column's percentages as points if numbers of this magnitude elsewhere call for it.
 *
 * @throws {@link InputError} if neither reading fits.
 */
export function matchPercent(
  table: Table,
  name: string,
  elsewhere: number,
  where: string,
  notice: (message: string) => void,
): Table {
  const column = table.column(name);
  if (column.unit !== '%' || table.style.percent !== undefined) return table;
  const fits = (factor: number): boolean =>
    Math.abs(Math.log((factor * magnitude([column])) / elsewhere)) < Math.log(ALIKE);
  if (fits(1)) return table;
  if (!fits(100)) {
    throw new InputError(
      'bad-data',
      `"${name}" has percent signs in ${table.name}, and their size does not tell whether 12% is 12 or 0.12 ${where}. Give --percent points or --percent fraction.`,
    );
  }
  notice(`In ${table.name}, 12% in ${name} is read as 12, which matches the numbers ${where}.`);
  return table.restyled({ inPoints: [...(table.style.inPoints ?? []), name] });
}

/** A file that writes 30.100 for thirty thousand, and nothing to show it, is a thousand times smaller than the others. */
function checkAssumedMarks(tables: readonly Table[], name: string): void {
  const sure = tables.map((table) => table.column(name)).filter(({ assumed }) => !assumed);
  for (const table of tables.filter((other) => other.column(name).assumed)) {
    if (!(Math.abs(Math.log10(magnitude([table.column(name)]) / magnitude(sure))) > 2)) continue;
    throw new InputError(
      'bad-data',
      `"${name}" in ${table.name} differs about a thousandfold from the other sites, so its separator may have been misread. ` +
        `Give --decimal ${table.name}=comma or --decimal ${table.name}=point.`,
    );
  }
}

/**
 * The tables, with percentages at some sites read to match bare numbers at others.
 *
 * @param notice is absent where the numbers may not be looked at, so that any such mix is an error.
 * @throws {@link InputError} for amounts in different currencies.
 */
export function matchUnits(
  tables: readonly Table[],
  names: readonly string[],
  notice?: (message: string) => void,
): Table[] {
  let matched = [...tables];
  for (const name of tables.length > 1 ? names : []) {
    if (notice) checkAssumedMarks(tables, name);
    const marked = tables.filter((table) => table.column(name).unit !== undefined);
    if (marked.length === 0) continue;
    const { unit } = marked[0].column(name);
    const other = marked.find((table) => table.column(name).unit !== unit);
    if (other) {
      throw new InputError(
        'bad-data',
        `"${name}" is in ${unit} in ${marked[0].name} but in ${other.column(name).unit} in ${other.name}. Write it in one unit at every site, or exclude it.`,
      );
    }
    const bare = tables
      .map((table) => table.column(name))
      .filter((column) => !column.unit && column.present > column.wordCount);
    if (bare.length === 0) continue;
    matched = matched.map((table) =>
      matchPercent(
        table,
        name,
        notice ? magnitude(bare) : NaN,
        'at the other sites',
        notice ?? (() => undefined),
      ),
    );
  }
  return matched;
}
