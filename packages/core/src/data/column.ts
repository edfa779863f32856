import { formKey, nameKey } from './names.js';
import { PLAIN_NUMBER, POINT_OR_GROUP, readNumeral, type DecimalMark, type Numeral } from './numbers.js';
import type { Cell } from './table.js';
import { dateText, GAPS, LIKELY_GAPS, TRUTHS } from './words.js';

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

export interface Column {
  /** NaN at gaps and words. */
  numbers: Float64Array;
  /** By row. */
  words: Map<number, string>;
  /** Cells that are not gaps. */
  present: number;
  /** The rows of numbers that are NaN or infinite. They do not count as present. */
  nonFinite: Map<number, 'NaN' | 'infinite'>;
  /** Why it cannot be read as numbers, though it looks like them. The place is that of the first cell at fault. */
  fault?: { place: string; cause: string };
  /** The decimal mark, if it made a difference. */
  decimal?: DecimalMark;
  /** Whether nothing in the column itself showed that mark. */
  assumed?: boolean;
  /** The percent sign or currency that its numbers carry. */
  unit?: string;
  /** Words other than the usual ones that were taken for gaps. */
  gapWords: string[];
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

const INFINITY = /^[+\-−]?(inf(inity)?|∞)$/i;
const MAY_BE_NUMERAL = /[\d０-９\p{Sc}]/u;
const MARK_NAMES = { '.': 'point', ',': 'comma' };

interface Scan extends Pick<Column, 'numbers' | 'words' | 'nonFinite'> {
  /** Numbers with separators or units. They become words if the column proves not to be numeric. */
  dressed: Map<number, Numeral>;
  /** Rows like 1.234, which hold their value with a decimal point. */
  lonePoints: number[];
  /** Rows that only one mark can explain: how many, and the first. */
  proof: Record<DecimalMark, { count: number; row: number }>;
  /** Numbers that were read at once, and the first of them that is not zero. */
  plain: number;
  firstPlain?: number;
  /** Whole numbers from 1 to 999, which a column of thousands would have, and larger bare ones, which it would not. */
  smallIntegers: boolean;
  largeIntegers: boolean;
}

function scan(cells: ArrayLike<Cell>, rows: number, { style, na, hundredths }: Surroundings): Scan {
  const found: Scan = {
    numbers: new Float64Array(rows).fill(NaN),
    words: new Map(),
    nonFinite: new Map(),
    dressed: new Map(),
    lonePoints: [],
    proof: { '.': { count: 0, row: 0 }, ',': { count: 0, row: 0 } },
    plain: 0,
    smallIntegers: false,
    largeIntegers: false,
  };
  const kept = new Set(style.notNa?.map(nameKey));
  const gaps = new Set([...GAPS].filter((word) => !kept.has(word)).concat(na.map(nameKey)));
  const codes = na.flatMap((text) => (PLAIN_NUMBER.test(text) ? [Number(text)] : []));
  const prove = (mark: DecimalMark, row: number): void => {
    if (found.proof[mark].count++ === 0) found.proof[mark].row = row;
  };
  const take = (value: number, row: number): boolean => {
    if (!Number.isFinite(value)) found.nonFinite.set(row, Number.isNaN(value) ? 'NaN' : 'infinite');
    if (!Number.isFinite(value) || codes.includes(value)) return false;
    found.numbers[row] = value;
    found.plain++;
    if (value !== 0) found.firstPlain ??= row;
    return true;
  };
  for (let row = 0; row < rows; row++) {
    const cell = cells[row];
    if (cell === null || cell === undefined) continue;
    if (typeof cell === 'number' || typeof cell === 'boolean' || typeof cell === 'bigint') {
      take(Number(cell), row);
      continue;
    }
    // Fixed-width exports pad with NUL.
    let text = (cell as unknown) instanceof Date ? dateText(cell as unknown as Date) : String(cell).trim();
    if (text.endsWith('\0')) text = text.replaceAll('\0', '').trim();
    if (PLAIN_NUMBER.test(text)) {
      const value = Number(text);
      if (!take(value, row)) continue;
      if (!text.includes('.')) {
        if (Math.abs(value) >= 1000) found.largeIntegers = true;
        else if (value !== 0) found.smallIntegers = true;
      } else if (text.length <= 8 && POINT_OR_GROUP.test(text)) found.lonePoints.push(row);
      else prove('.', row);
    } else if (INFINITY.test(text)) take(Infinity, row);
    else {
      const numeral = MAY_BE_NUMERAL.test(text) ? readNumeral(text, hundredths) : undefined;
      if ((!numeral || na.length > 0) && gaps.has(nameKey(text))) continue;
      if (
        numeral &&
        [numeral['.'], numeral[',']].every((value) => Number.isNaN(value) || codes.includes(value))
      )
        continue;
      if (!numeral) {
        found.words.set(row, text.normalize('NFC'));
        continue;
      }
      found.dressed.set(row, numeral);
      if (Number.isNaN(numeral[','])) prove('.', row);
      else if (Number.isNaN(numeral['.'])) prove(',', row);
      else if (numeral['.'] === numeral[','] && numeral['.'] !== 0) found.smallIntegers = true;
    }
  }
  return found;
}

/** Whether numbers outnumber the words that cannot be gaps. Otherwise "1,2" and "(1)" are words like any other. */
function mostlyNumbers({ words, dressed, plain }: Scan): boolean {
  let others = 0;
  for (const word of words.values()) if (!LIKELY_GAPS.has(word.toLowerCase())) others++;
  const labels = plain === 0 && [...dressed.values()].every(({ bracketed, unit }) => bracketed && !unit);
  return !labels && plain + dressed.size >= others;
}

const SAMPLE_ROWS = 2000;

/** The decimal marks that the start of a numeric column proves. */
export function provenMarks(cells: ArrayLike<Cell>, around: Surroundings): DecimalMark[] {
  const found = scan(cells, Math.min(cells.length, SAMPLE_ROWS), around);
  return mostlyNumbers(found) ? (['.', ','] as const).filter((mark) => found.proof[mark].count > 0) : [];
}

const MANY_GROUPS = 8;

type Fault = { row: number; cause: string };

function settleMark(
  { numbers, proof, dressed, lonePoints, smallIntegers, largeIntegers }: Scan,
  around: Surroundings,
): DecimalMark | Fault | undefined {
  const { decimal, lonePoint = 'decimal' } = around.style;
  const mark = decimal ?? (proof[','].count > proof['.'].count ? ',' : '.');
  const other = mark === '.' ? ',' : '.';
  if (proof[other].count > 0) {
    const why = decimal
      ? `the decimal mark was given as a ${MARK_NAMES[mark]}`
      : `others in the column have a decimal ${MARK_NAMES[mark]}`;
    return {
      row: proof[other].row,
      cause: `this number needs a decimal ${MARK_NAMES[other]}, but ${why}. Write them alike`,
    };
  }
  if (proof[mark].count > 0) return mark;
  const open = [...dressed].filter(([, numeral]) => numeral['.'] !== numeral[',']);
  if (open.length + lonePoints.length === 0) return undefined;
  if (decimal) return decimal;
  // Where the digits after the separator are thousands under a decimal point, the separator is a comma.
  const comma = open.find(([, numeral]) => Math.abs(numeral['.']) > Math.abs(numeral[',']));
  const marks = around.marks();
  const [shown, ...others] = new Set(marks);
  // Decimals would sometimes have fewer than three places, or be under 1.
  const likeThousands = !comma && smallIntegers && !largeIntegers;
  // A writer of decimals that pads 1.2 to 1.200 would also pad whole numbers.
  const padded = [...lonePoints.map((row) => numbers[row]), ...open.map(([, numeral]) => numeral['.'])].some(
    (value) => Math.round(1000 * value) % 10 === 0,
  );
  const plainlySo = likeThousands && padded && open.length + lonePoints.length >= MANY_GROUPS;
  // One column, perhaps of codes, cannot overturn what a delimiter of commas suggests.
  const weak = shown === ',' && !comma && lonePoint === 'decimal' && marks.length === 1 && !likeThousands;
  if (shown && others.length === 0 && !weak && !(shown === '.' && plainlySo)) return shown;
  const doubted =
    lonePoint === 'doubtful' || (lonePoint === 'doubtful-among-integers' && likeThousands) || plainlySo;
  if (!shown && !comma && !doubted) return '.';
  return {
    row: comma?.[0] ?? lonePoints[0] ?? open[0][0],
    cause:
      'the separator before the last three digits could mark decimals or thousands, and the file does not settle which. Give --decimal point or --decimal comma',
  };
}

function unitFault({ dressed, firstPlain }: Scan): Fault | undefined {
  const [first, { unit }] = [...dressed].find(([, numeral]) => numeral.unit) ?? [0, { unit: undefined }];
  if (!unit) return undefined;
  const bare = unit === '%' ? firstPlain : undefined;
  const odd =
    bare ?? [...dressed].find(([, numeral]) => numeral.unit !== unit && (numeral.unit || unit === '%'))?.[0];
  if (odd === undefined) return undefined;
  const cause =
    unit === '%'
      ? 'some numbers have a percent sign and others do not'
      : 'the amounts are in more than one currency';
  return { row: Math.max(first, odd), cause: `${cause}. Write them in one unit` };
}

/** Turns words that stand for gaps into gaps, where all others are numbers or logical words. */
function dropLikelyGaps({ words }: Scan, numeric: boolean, { notNa = [] }: Style): string[] {
  const distinct = [...new Set(words.values())];
  const likely = new Set(
    distinct.filter(
      (word) => LIKELY_GAPS.has(word.toLowerCase()) && !notNa.some((kept) => nameKey(kept) === nameKey(word)),
    ),
  );
  const rest = distinct.filter((word) => !likely.has(word));
  const logical =
    rest.length > 0 &&
    rest.every((word) => word.length > 1 && TRUTHS.get(word.toLowerCase())?.family === 'logical');
  if (likely.size === 0 || !(numeric || logical)) return [];
  for (const [row, word] of words) if (likely.has(word)) words.delete(row);
  return [...likely].map(formKey);
}

/** Reads a column as a whole, since 1.234 or "none" means what its neighbours say that it does. */
export function parseColumn(cells: ArrayLike<Cell>, around: Surroundings): Column {
  const found = scan(cells, cells.length, around);
  const { numbers, words, nonFinite, dressed, lonePoints } = found;
  const numeric = mostlyNumbers(found);
  const mark = numeric ? (unitFault(found) ?? settleMark(found, around)) : undefined;
  const column: Column = { numbers, words, nonFinite, present: 0, gapWords: [] };
  if (typeof mark === 'object') column.fault = { place: around.locate(mark.row), cause: mark.cause };
  else if (numeric) {
    const codes = around.na.map(Number);
    const settle = (row: number, value: number): void => {
      if (!Number.isFinite(value)) nonFinite.set(row, 'infinite');
      numbers[row] = Number.isFinite(value) && !codes.includes(value) ? value : NaN;
    };
    if (mark === ',') for (const row of lonePoints) settle(row, Math.round(1000 * numbers[row]));
    for (const [row, numeral] of dressed) {
      settle(row, numeral[mark ?? '.']);
      column.unit ??= numeral.unit;
    }
    column.decimal = mark;
    column.assumed = mark !== undefined && !around.style.decimal && found.proof[mark].count === 0;
  }
  if (dressed.size > 0 && (column.fault || !numeric)) {
    const undressed = [...dressed.keys()].map((row): [number, string] => [row, String(cells[row]).trim()]);
    const all = [...words, ...undressed].sort(([a], [b]) => a - b);
    words.clear();
    for (const [row, word] of all) words.set(row, word);
  }
  if (words.size > 0)
    column.gapWords = dropLikelyGaps(found, numeric && found.plain + dressed.size > 0, around.style);
  column.present = countPresent(column);
  return column;
}

function countPresent({ numbers, words }: Pick<Column, 'numbers' | 'words'>): number {
  let count = words.size;
  for (let row = 0; row < numbers.length; row++) if (!Number.isNaN(numbers[row])) count++;
  return count;
}

/** Some rows of a column, read as the whole column was. */
export function pickColumn(column: Column, rows: readonly number[]): Column {
  const kept = <T>(byRow: Map<number, T>): Map<number, T> =>
    new Map(
      byRow.size === 0
        ? []
        : rows.flatMap((row, i): [number, T][] => (byRow.has(row) ? [[i, byRow.get(row) as T]] : [])),
    );
  const cells = { numbers: Float64Array.from(rows, (row) => column.numbers[row]), words: kept(column.words) };
  return { ...column, ...cells, nonFinite: kept(column.nonFinite), present: countPresent(cells) };
}
