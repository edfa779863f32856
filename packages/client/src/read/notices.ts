import { listNames } from '../../../core/src/entries/base.js';
import {
  ConvertedSeries,
  eachValue,
  levelKey,
  LIKELY_GAPS,
  summaryOf,
  type Column,
  type Table,
} from '../../../core/src/entries/data.js';

const CODES = [-99, -999, -9999, -99999, 999, 9999, 99999];
const MAX_LEVELS = 400;

/** A code that lies farther from all other values than they spread. */
function suspectCode({ numbers }: Column): number | undefined {
  const { min, max } = summaryOf(numbers);
  const code = [min, max].find((value) => CODES.includes(value));
  if (code === undefined) return undefined;
  const { min: least, max: most } = summaryOf(
    new ConvertedSeries(
      numbers,
      eachValue((value) => (CODES.includes(value) ? NaN : value)),
    ),
  );
  return Math.max(least - code, code - most) > most - least && most > least ? code : undefined;
}

function levelsOf({ words }: Column): string[] {
  const distinct = new Set(words.map(({ text }) => text));
  return distinct.size <= MAX_LEVELS ? [...distinct] : [];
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
  const levels = new Map(
    columns.flatMap(({ column }) => (column.wordCount > 0 ? [[column, levelsOf(column)]] : [])),
  );
  const ofLevels = (describe: (found: string[]) => string | boolean) => (column: Column) =>
    levels.has(column) && describe(levels.get(column) ?? []);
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
      ofLevels((found) => found.filter((word) => LIKELY_GAPS.has(word.toLowerCase())).join(' ')),
      (list) => `words that could mean missing are read as levels in ${list}. If they do, give them to --na.`,
    ),
    ...about(
      ofLevels((found) => new Set(found.map(keyOf)).size < found.length),
      (list) =>
        `spellings that differ only in case or form are one level in ${list}. To keep cases apart, give --match-case.`,
    ),
    ...about(
      ofLevels(
        (found) =>
          new Set(found.map((word) => keyOf(word).replace(/[.,;:]$|(?<=\p{L})[ _-](?=\p{L})/gu, ''))).size <
          new Set(found.map(keyOf)).size,
      ),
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
