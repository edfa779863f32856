import { levelKey } from '../../../core/src/data/cells.js';
import type { Column } from '../../../core/src/data/column.js';
import type { Table } from '../../../core/src/data/table.js';
import { LIKELY_GAPS } from '../../../core/src/data/words.js';
import { listNames } from '../../../core/src/errors.js';

const CODES = [-99, -999, -9999, -99999, 999, 9999, 99999];
const MOST_LEVELS = 400;

/** A code that lies farther from all other values than they spread. */
function suspectCode({ numbers }: Column): number | undefined {
  let [least, most] = [Infinity, -Infinity];
  let code: number | undefined;
  for (const value of numbers) {
    if (Math.abs(value) >= 99 && CODES.includes(value)) code = value;
    else if (!Number.isNaN(value)) [least, most] = [Math.min(least, value), Math.max(most, value)];
  }
  return code !== undefined && Math.max(least - code, code - most) > most - least && most > least
    ? code
    : undefined;
}

/** What a file's holder should know of how its cells were read. They name columns and fixed words, but no other cell. */
export function cellNotices(table: Table): string[] {
  const keyOf = levelKey([table]);
  const columns = table.columns.map((name) => ({ name, column: table.column(name) }));
  const about = (
    describe: (column: Column) => string | boolean | undefined,
    sentence: (list: string) => string,
  ): string[] => {
    const found = columns.flatMap(({ name, column }) => {
      const detail = describe(column);
      return detail ? [detail === true ? name : `${name} (${detail})`] : [];
    });
    return found.length > 0 ? [`In ${table.name}, ${sentence(listNames(found, 12))}`] : [];
  };
  const levels = ({ words }: Column): string[] => {
    const distinct = new Set(words.values());
    return distinct.size <= MOST_LEVELS ? [...distinct] : [];
  };
  const { decimal, percent } = table.style;
  return [
    ...about(
      (column) => !decimal && column.decimal === ',',
      (list) => `the comma is the decimal mark in ${list}.`,
    ),
    ...about(
      ({ unit }) => !percent && unit === '%',
      (list) => `12% is read as 0.12 in ${list}. Give --percent points for 12.`,
    ),
    ...about(
      ({ gapWords }) => gapWords.join(' '),
      (list) => `words among numbers are read as gaps in ${list}.`,
    ),
    ...about(
      (column) =>
        levels(column)
          .filter((word) => LIKELY_GAPS.has(word.toLowerCase()))
          .join(' '),
      (list) => `words that could mean missing are read as levels in ${list}. If they do, give them to --na.`,
    ),
    ...about(
      (column) => new Set(levels(column).map(keyOf)).size < levels(column).length,
      (list) =>
        `spellings that differ only in case or form are one level in ${list}. To keep cases apart, give --match-case.`,
    ),
    ...about(
      (column) =>
        new Set(levels(column).map((word) => keyOf(word).replace(/[.,;:]$|(?<=\p{L})[ _-](?=\p{L})/gu, '')))
          .size < new Set(levels(column).map(keyOf)).size,
      (list) =>
        `levels that differ only in punctuation are kept apart in ${list}. If they are one, spell them alike.`,
    ),
    ...about(
      (column) => suspectCode(column)?.toString(),
      (list) => `a number may be a code for missing in ${list}. If it is, give it to --na.`,
    ),
    ...(table.unmatchedNa().length > 0
      ? [`In ${table.name}, no column has the name in --na ${listNames(table.unmatchedNa())}.`]
      : []),
  ];
}
