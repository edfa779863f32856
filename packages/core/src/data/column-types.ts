import { InputError } from '../base/errors.js';
import { sum } from '../math/linalg/vector.js';
import {
  compareLevels,
  countLabels,
  isEmpty,
  levelKey,
  numberFault,
  readColumn,
  truthOf,
  truthsIn,
} from './cells.js';
import { totalCount, type Column } from './column.js';
import { commonSpellings } from './names.js';
import { summaryOf } from './series/aggregates.js';
import { pieces } from './series/series.js';
import type { Table } from './table.js';
import { isDate, isNumericDate } from './words.js';

export const MAX_LEVELS = 100;
/** With this many different numbers in it, a column is a measurement and no category. */
const MANY_NUMBERS = 10;

/** Far beyond any category, so counting may stop. */
const MANY_LABELS = 50_000;

/** An identifier is text with so many values that it names rows rather than groups. */
export type ColumnType = { type: 'number' | 'date' | 'identifier' } | { type: 'category'; levels: string[] };

/** What the user has said of a column: that it is categorical, or only that it is wanted. */
type Declared = 'categorical' | 'wanted' | undefined;

function holdsDates({ words, wordCount, present }: Column): boolean {
  return 2 * wordCount > present && 2 * totalCount(words.filter(({ text }) => isDate(text))) > present;
}

/** Databases write 0 and 99991231 for no date. */
function holdsNumericDates({ numbers, wordCount }: Column): boolean {
  const isStandIn = (value: number): boolean => Number.isNaN(value) || value === 0 || value === 99991231;
  if (wordCount > 0) return false;
  const { min, max } = summaryOf(numbers);
  if (max <= 0 && min >= 0) return false;
  if (![min, max].every((value) => isStandIn(value) || isNumericDate(value))) return false;
  const dates = new Set<number>();
  for (const [values] of pieces(numbers)) {
    for (const value of values) {
      if (isStandIn(value) || dates.has(value)) continue;
      if (!isNumericDate(value)) return false;
      if (dates.size <= MAX_LEVELS) dates.add(value);
    }
  }
  // A few measurements could look like months.
  return dates.size > 0 && (dates.size > 5 || [...dates].every(Number.isInteger));
}

function holdsNumbers(column: Column): boolean {
  return column.fault !== undefined || 2 * column.wordCount <= column.present;
}

/** Numbers among as many words, such as "<0.5", or numbers that all have one word after them, such as "kg". Among `many` labels, bare numbers are more likely identifiers. */
function isMeasurement(labels: readonly string[], many: boolean): boolean {
  const suffixes = labels.map((label) => /^[+-]?[\d.,]*\d\s*(\D*)$/.exec(label)?.[1]);
  const counts = new Map<string | undefined, number>();
  for (const suffix of suffixes) counts.set(suffix, (counts.get(suffix) ?? 0) + 1);
  return [...counts].some(
    ([suffix, count]) =>
      suffix !== undefined &&
      count >= MANY_NUMBERS &&
      (!many || (suffix !== '' && 2 * count > labels.length)),
  );
}

/** Sites may write one yes-or-no column in different ways. It takes the form that most of them use. */
function truthType(columns: readonly Column[]): ColumnType | undefined {
  const truths = columns.map(truthsIn);
  if (truths.some((truth) => !truth || (truth.doubtful && truth.family === 'logical'))) return undefined;
  const answers = columns.filter((_, i) => truths[i]?.family === 'answer');
  if (2 * answers.length <= columns.length && !truths.some((truth) => truth?.doubtful))
    return { type: 'number' };
  const spellings = commonSpellings(
    answers.map((column) => countLabels(column)),
    (label) => String(truthOf(label)),
  );
  const seen = new Set(columns.flatMap((column) => [...countLabels(column).keys()].map(truthOf)));
  const levels = ['no', 'yes'].flatMap((word, value) =>
    seen.has(value) ? [spellings.find((label) => truthOf(label) === value && !/\d/.test(label)) ?? word] : [],
  );
  return { type: 'category', levels };
}

function disagreement(name: string, what: string, table: Table, other: Table, otherwise: string): InputError {
  return new InputError(
    'bad-data',
    `"${name}" holds ${what} in ${table.name} but ${otherwise} in ${other.name}. Code it alike at every site, exclude it, or declare it categorical.`,
  );
}

/**
 * One type for a column over all tables.
 *
 * @throws {@link InputError} for a stray word among numbers, or tables that disagree.
 */
export function columnType(tables: readonly Table[], name: string, declared: Declared): ColumnType {
  const all = tables.map((table) => ({ table, column: readColumn(table, name) }));
  const filled = all.filter(({ column }) => !isEmpty(column));
  const columns = filled.map(({ column }) => column);
  const levelsIn = (): string[] =>
    commonSpellings(
      all.map(({ column }) => countLabels(column, MANY_LABELS)),
      levelKey(tables),
    ).sort(compareLevels);
  const unlisted = columns.some(({ words }) => words.some(({ others }) => others));
  if (declared === 'categorical') {
    if (unlisted) return { type: 'identifier' };
    const levels = levelsIn();
    const mixed = levels.length > 2 && truthType(columns);
    if (mixed) return mixed.type === 'category' ? mixed : { type: 'category', levels: ['0', '1'] };
    return levels.length > MAX_LEVELS ? { type: 'identifier' } : { type: 'category', levels };
  }

  const dated = filled.find(({ column }) => holdsDates(column));
  const undated = filled.find(({ column }) => !holdsDates(column) && !holdsNumericDates(column));
  if (dated && undated)
    throw disagreement(
      name,
      'dates',
      dated.table,
      undated.table,
      holdsNumbers(undated.column) ? 'numbers' : 'text',
    );
  if (dated || (!undated && !declared && filled.length > 0)) return { type: 'date' };
  const truth = columns.some(({ wordCount }) => wordCount > 0) ? truthType(columns) : undefined;
  if (truth) return truth;

  const numeric = filled.filter(({ column }) => holdsNumbers(column));
  const text = filled.find(({ column }) => !holdsNumbers(column));
  const pure = numeric.find(({ column }) => column.wordCount === 0);
  if (text && pure)
    throw disagreement(
      name,
      'numbers',
      pure.table,
      text.table,
      `text (${text.table.locate(text.column.words[0].row)})`,
    );
  const present = sum(columns.map((column) => column.present));
  if (text && 2 * sum(columns.map(({ wordCount }) => wordCount)) > present) {
    const levels = levelsIn();
    const many = unlisted || levels.length > MAX_LEVELS || levels.length > Math.max(2, present / 2);
    if (!isMeasurement(levels, many)) return many ? { type: 'identifier' } : { type: 'category', levels };
  }
  for (const { table, column } of filled) {
    const fault = numberFault(table, name, column);
    if (fault) throw new InputError('bad-data', fault);
  }
  return { type: 'number' };
}
