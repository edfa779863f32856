import { PLAIN_NUMBER, readNumeral } from '../../../core/src/data/numbers.js';
import type { Cell } from '../../../core/src/data/table.js';
import { GAPS, isDate } from '../../../core/src/data/words.js';
import { range } from '../../../core/src/linalg/vector.js';
import type { Row } from './records.js';

export function isBlank(cell: Cell): boolean {
  return cell === null || cell === undefined || (typeof cell === 'string' && cell.trim() === '');
}

/** A number or a date, which a column's name seldom is. */
export function isValue(cell: Cell): boolean {
  if (typeof cell !== 'string') return !isBlank(cell);
  const text = cell.trim();
  return (
    /\d/.test(text) && (PLAIN_NUMBER.test(text) || readNumeral(text, false) !== undefined || isDate(text))
  );
}

/** The place after the last cell that is not blank. */
export function extentOf({ cells }: Row): number {
  return cells.findLastIndex((cell) => !isBlank(cell)) + 1;
}

/** Years, wavelengths or 0, 1, 2 can name columns. */
function isSeries(cells: readonly Cell[]): boolean {
  const values = cells.map(Number);
  if (values.some(Number.isNaN)) return cells.length > 1 && cells.every((cell) => isDate(String(cell)));
  const steps = values.slice(1).map((value, i) => value - values[i]);
  const ordered = steps.every((step) => step > 0) || steps.every((step) => step < 0);
  return ordered && (values.length >= 6 || (values.length >= 2 && steps.every((step) => step === 1)));
}

const MOST_PROBED = 200;

/**
 * Which of a file's first rows names the columns: the first that has a name over each column in use, unless a blank line
 * or a # sets it apart from a later one. `looksLikeData` says that the file seems to have no header.
 */
export function findHeader(rows: readonly Row[]): { index: number; looksLikeData: boolean } {
  const body = rows.slice(Math.max(1, rows.length >> 1));
  const share = (test: (cell: Cell) => boolean, j: number): number =>
    body.filter(({ cells }) => test(cells[j])).length / body.length;
  const width = Math.min(MOST_PROBED, Math.max(0, ...body.map(extentOf)));
  const used = range(width).filter((j) => share(isBlank, j) < 0.75);
  const numeric = used.filter((j) => share(isValue, j) > (1 - share(isBlank, j)) / 2);
  const filled = ({ cells }: Row): number => used.filter((j) => !isBlank(cells[j])).length;
  // R leaves the name of its first column blank, or leaves it out.
  const names = (row: Row): boolean =>
    used.every(
      (j) =>
        !isBlank(row.cells[j]) ||
        (j === 0 && used.length > 1) ||
        (j === width - 1 && j === row.cells.length && j > 1),
    );
  const holdsValues = ({ cells }: Row): boolean => {
    const over = numeric.map((j) => cells[j]).filter((cell) => !isBlank(cell));
    return over.length > 0 && over.every(isValue) && !isSeries(over);
  };

  const worded = ({ cells }: Row): boolean =>
    numeric.length > 0 && numeric.every((j) => isBlank(cells[j]) || !isValue(cells[j]));

  let index = Math.max(0, rows.findIndex(names));
  // Where the true header lacks a name, the first row to fill every column is data. The header is returned, to be reported.
  const firstValues = rows.findIndex((row) => holdsValues(row) && 2 * filled(row) > used.length);
  const doubted = firstValues >= 0 && firstValues < index ? firstValues : worded(rows[index]) ? 0 : index;
  const nearest = rows
    .slice(0, doubted)
    .findLastIndex(
      (row) =>
        2 * filled(row) >= used.length && (filled(row) > 1 || row.cells.length >= width) && !holdsValues(row),
    );
  if (nearest >= 0) return { index: nearest, looksLikeData: false };

  for (let next = index + 1; next < Math.min(rows.length - 1, index + 30); next++) {
    const row = rows[next];
    const apart = String(rows[index].cells[0]).startsWith('#') || row.line > rows[next - 1].line + 1;
    const hasGap = row.cells.slice(0, width).some((cell) => GAPS.has(String(cell).trim().toLowerCase()));
    if (apart && worded(row) && !hasGap && isPreamble(rows.slice(index, next), width)) index = next;
  }
  return { index, looksLikeData: holdsValues(rows[index]) };
}

/** Comments, or the lines of a label and its value that would pass for a narrow table. */
function isPreamble(rows: readonly Row[], width: number): boolean {
  return rows.every(({ cells: [first] }) => String(first).startsWith('#') || (width <= 2 && !isValue(first)));
}
