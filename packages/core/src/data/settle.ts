/** Reads a column as a whole, since 1.234 or "none" means what its neighbours say that it does. */
import {
  MIN_NUMBER,
  RecodedSeries,
  slotOf,
  totalCount,
  valueAlone,
  withMovedPoints,
  type Cell,
  type Column,
  type Style,
  type Surroundings,
  type Word,
  type Written,
  type WrittenCell,
} from './column.js';
import { formKey } from './names.js';
import type { DecimalMark, Numeral } from './numbers.js';
import { ColumnScan, type Entry, type ScanRules } from './scan.js';
import type { Series } from './series/contracts.js';
import { ArraySeries, PIECE_ROWS } from './series/series.js';
import { isLikelyGap, LIKELY_GAPS, TRUTHS } from './words.js';

const MARK_NAMES = { '.': 'point', ',': 'comma' };
const MARK_SETS: readonly DecimalMark[][] = [[], ['.'], [','], ['.', ',']];
const MANY_GROUPS = 8;
const SAMPLE_ROWS = 2000;
const NONE: readonly never[] = [];

type Fault = { row: number; cause: string };
type Read = Entry & { numeral: Numeral };

function ofKind<Kind extends Entry['kind']>(
  { entries }: ColumnScan,
  kind: Kind,
): (Kind extends 'dressed' | 'lone' ? Read : Entry)[] {
  return entries.filter((entry) => entry.kind === kind) as never;
}

/** Whether numbers outnumber the words that cannot be gaps. Otherwise "1,2" and "(1)" are words like any other. */
function mostlyNumbers(scan: ColumnScan): boolean {
  if (scan.entries.length === 0) return scan.summary.count > 0;
  const [dressed, plain] = [ofKind(scan, 'dressed'), scan.summary.count + totalCount(ofKind(scan, 'lone'))];
  const others = totalCount(ofKind(scan, 'word').filter(({ text }) => !LIKELY_GAPS.has(text.toLowerCase())));
  const labels = plain === 0 && dressed.every(({ numeral }) => numeral.bracketed && !numeral.unit);
  return !labels && plain + totalCount(dressed) >= others;
}

/** The decimal marks that a numeric column proves. */
export function provenMarks(scan: ColumnScan): readonly DecimalMark[] {
  const { '.': points, ',': commas } = scan.proof;
  return mostlyNumbers(scan) ? MARK_SETS[Number(points.count > 0) + 2 * Number(commas.count > 0)] : NONE;
}

export function settleMark(
  scan: ColumnScan,
  around: Pick<Surroundings, 'style' | 'marks'>,
): DecimalMark | Fault | undefined {
  const { proof, smallIntegers, largeIntegers } = scan;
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
  const open = ofKind(scan, 'dressed').filter(({ numeral }) => numeral['.'] !== numeral[',']);
  const doubtful = [...ofKind(scan, 'lone'), ...open];
  if (doubtful.length === 0 && !scan.loneStored) return undefined;
  if (decimal) return decimal;
  // Where the digits after the separator are thousands under a decimal point, the separator is a comma.
  const comma = open.find(({ numeral }) => Math.abs(numeral['.']) > Math.abs(numeral[',']));
  const marks = around.marks();
  const [shown, ...others] = new Set(marks);
  // Decimals would sometimes have fewer than three places, or be under 1.
  const likeThousands = !comma && smallIntegers && !largeIntegers;
  // A writer of decimals that pads 1.2 to 1.200 would also pad whole numbers.
  const padded = doubtful.some(({ numeral }) => Math.round(1000 * numeral['.']) % 10 === 0);
  const plainlySo = likeThousands && padded && totalCount(doubtful) >= MANY_GROUPS;
  // One column, perhaps of codes, cannot overturn what a delimiter of commas suggests.
  const weak = shown === ',' && !comma && lonePoint === 'decimal' && marks.length === 1 && !likeThousands;
  if (shown && others.length === 0 && !weak && !(shown === '.' && plainlySo)) return shown;
  const doubted =
    lonePoint === 'doubtful' || (lonePoint === 'doubtful-among-integers' && likeThousands) || plainlySo;
  if (!shown && !comma && !doubted) return '.';
  return {
    row: (comma ?? doubtful[0]).row,
    cause:
      'the separator before the last three digits could mark decimals or thousands, and the file does not settle which. Give --decimal point or --decimal comma',
  };
}

function unitFault({ units, firstPlain }: ColumnScan): Fault | undefined {
  const [unit, first = 0] = [...(units ?? NONE)].find(([name]) => name) ?? NONE;
  if (!unit) return undefined;
  const bare = unit === '%' ? firstPlain : undefined;
  const odd = bare ?? [...(units ?? NONE)].find(([name]) => name !== unit && (name || unit === '%'))?.[1];
  if (odd === undefined) return undefined;
  const cause =
    unit === '%'
      ? 'some numbers have a percent sign and others do not'
      : 'the amounts are in more than one currency';
  return { row: Math.max(first, odd), cause: `${cause}. Write them in one unit` };
}

/** A long column cannot wait for its end to learn its mark. */
function overflowFault({ overflow }: ColumnScan, mark: DecimalMark | undefined): Fault | undefined {
  if (!overflow || mark === undefined || mark === overflow.mark) return undefined;
  return {
    row: overflow.row,
    cause: `the decimal mark shows itself too late in this long file. Give --decimal ${MARK_NAMES[mark]}`,
  };
}

/** The words that stand for gaps, where all others are numbers or logical words. */
function likelyGaps(words: readonly Word[], numeric: boolean, style: Style): Set<string> {
  const distinct = [...new Set(words.map(({ text }) => text))];
  const likely = new Set(distinct.filter((word) => isLikelyGap(word, style)));
  const rest = distinct.filter((word) => !likely.has(word));
  const logical =
    rest.length > 0 &&
    rest.every((word) => word.length > 1 && TRUTHS.get(word.toLowerCase())?.family === 'logical');
  return numeric || logical ? likely : new Set();
}

/** Gives each entry its meaning: a number, a gap, or itself. */
function resolve(
  column: Column,
  scan: ColumnScan,
  mark: DecimalMark | undefined,
  numeric: boolean,
  around: Surroundings,
): void {
  const asNumbers = numeric && !column.fault;
  const codes = around.na.map(Number);
  const spelt = scan.entries.filter(({ kind }) => kind === 'word' || (kind === 'dressed' && !asNumbers));
  const gaps = likelyGaps(spelt, numeric, around.style);
  const [words, nonFinite]: Word[][] = [[], []];
  const table = scan.entries.map((entry) => {
    const { kind, numeral, text, code, count } = entry;
    const isNumber = numeral !== undefined && (asNumbers || kind === 'lone');
    const value = isNumber ? numeral[mark ?? '.'] : NaN;
    if (isNumber ? codes.includes(value) : kind !== 'nonFinite' && gaps.has(text)) return NaN;
    if (Number.isFinite(value)) {
      column.present += count;
      return Math.max(value, MIN_NUMBER);
    }
    if (isNumber || kind === 'nonFinite') nonFinite.push(isNumber ? { ...entry, text: 'infinite' } : entry);
    else words.push(entry);
    return slotOf(code);
  });
  const stored = column.slots;
  if (table.some((slot, code) => slot !== slotOf(code))) column.slots = new RecodedSeries(stored, table);
  column.numbers = new RecodedSeries(
    stored,
    table.map((slot) => (slot < MIN_NUMBER ? NaN : slot)),
  );
  if (column.present === scan.summary.count) column.numbers.summary = scan.summary;
  Object.assign(column, { words, nonFinite, wordCount: totalCount(words), gapWords: [...gaps].map(formKey) });
  column.present += column.wordCount;
}

function asWritten({ entries, moves, overflow }: ColumnScan, slots: Series, around: Surroundings): Written {
  const codes = around.na.map(Number);
  const cellOf = ({ kind, code, text, numeral }: Entry): WrittenCell => {
    if (!numeral) return { code, text: kind === 'word' ? text : undefined, value: undefined };
    const value = valueAlone(numeral, around.style);
    return {
      code,
      text: kind === 'dressed' ? text : undefined,
      value: Number.isFinite(value) && !codes.includes(value) ? Math.max(value, MIN_NUMBER) : NaN,
    };
  };
  return {
    slots: moves ? withMovedPoints(slots, moves) : slots,
    cells: entries.map(cellOf),
    abridged: overflow !== undefined,
  };
}

export function settleColumn(scan: ColumnScan, slots: Series, around: Surroundings): Column {
  const { summary, entries, proof, units } = scan;
  const column: Column = {
    slots,
    numbers: slots,
    words: NONE,
    wordCount: 0,
    present: summary.count,
    nonFinite: NONE,
    gapWords: NONE,
  };
  const numeric = mostlyNumbers(scan);
  const found = numeric ? (unitFault(scan) ?? settleMark(scan, around)) : undefined;
  const fault = typeof found === 'object' ? found : overflowFault(scan, found);
  const mark = fault ? undefined : (found as DecimalMark | undefined);
  if (fault)
    column.fault = {
      place: around.locate(fault.row),
      cause: fault.cause,
      ...(fault !== found && { late: true }),
    };
  else if (numeric) {
    column.unit = units && [...units.keys()].find(Boolean);
    column.decimal = mark;
    column.assumed = mark !== undefined && !around.style.decimal && proof[mark].count === 0;
  }
  if (entries.length > 0) {
    column.written = asWritten(scan, slots, around);
    resolve(column, scan, mark, numeric, around);
  } else slots.summary = summary;
  return column;
}

function scanCells(cells: ArrayLike<Cell>, rows: number, rules: ScanRules): [ColumnScan, Series] {
  const [scan, slots] = [new ColumnScan(rules), new Float64Array(rows)];
  for (let row = 0; row < rows; row++) slots[row] = scan.add(cells[row], row);
  for (let start = 0; start < rows; start += PIECE_ROWS)
    scan.absorb(slots, start, Math.min(rows, start + PIECE_ROWS));
  return [scan, new ArraySeries(slots)];
}

export function parseColumn(cells: ArrayLike<Cell>, around: Surroundings): Column {
  const { style, na, hundredths } = around;
  return settleColumn(...scanCells(cells, cells.length, { style, na, hundredths }), around);
}

/** As {@link provenMarks}, from the start of the cells. */
export function marksOfCells(cells: ArrayLike<Cell>, rules: ScanRules): readonly DecimalMark[] {
  return provenMarks(scanCells(cells, Math.min(cells.length, SAMPLE_ROWS), rules)[0]);
}
