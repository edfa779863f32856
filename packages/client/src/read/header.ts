import { range } from '../../../core/src/entries/base.js';
import { GAPS, isDate, PLAIN_NUMBER, readNumeral, type Cell } from '../../../core/src/entries/data.js';
import { argmax, sum } from '../../../core/src/entries/math.js';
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

const MAX_PROBED = 200;
const MAX_SCORED = 1000;
const MAX_TITLE_LINES = 40;

function textOf(cell: Cell): string {
  return String(cell ?? '').trim();
}

function isWord(cell: Cell): boolean {
  return !isValue(cell) && !GAPS.has(textOf(cell).toLowerCase());
}

/** A comment, or a label such as "Printed:" with its value. */
function isRemark({ cells }: Row): boolean {
  return /^#\s|^#\S.*\s|:$/.test(textOf(cells.find((cell) => !isBlank(cell))));
}

/** What the later half of the rows shows of the table below the header. */
class Body {
  readonly width: number;
  readonly #numeric: number[];
  /** For a table without numbers: the values of each column in which they repeat. */
  readonly #levels: [number, Set<string>][];
  readonly #filled: number;

  constructor(rows: readonly Row[]) {
    const body = rows.slice(Math.max(1, rows.length >> 1));
    this.width = Math.max(0, ...body.map(extentOf));
    const columns = range(Math.min(MAX_PROBED, this.width)).map((j) =>
      body.map(({ cells }) => cells[j]).filter((cell) => isValue(cell) || isWord(cell)),
    );
    this.#numeric = columns.flatMap((cells, j) =>
      2 * cells.filter(isValue).length > cells.length ? [j] : [],
    );
    this.#levels = columns
      .map((cells, j): [number, Set<string>] => [j, new Set(cells.map(textOf))])
      .filter(([j, levels]) => levels.size > 0 && 2 * levels.size <= columns[j].length);
    this.#filled = sum(columns.map(({ length }) => length)) / body.length;
  }

  /** Numbers over every numeric column that it fills, and no series of them. */
  holdsValues({ cells }: Row): boolean {
    const over = this.#numeric.map((j) => cells[j]).filter((cell) => isValue(cell) || isWord(cell));
    return over.length > 0 && over.every(isValue) && !isSeries(over);
  }

  isData(row: Row): boolean {
    if (isRemark(row) || 2 * row.cells.filter((cell) => !isBlank(cell)).length <= this.#filled) return false;
    if (this.#numeric.length > 0) return this.holdsValues(row);
    return this.#levels.some(([j, levels]) => levels.has(textOf(row.cells[j])));
  }

  /** Whether it has words that the columns below could not hold. Row names have none above them. */
  isForeign({ cells }: Row): boolean {
    const numeric = this.#numeric.filter(
      (j) => j < cells.length && !(isBlank(cells[j]) && cells.slice(0, j).every(isBlank)),
    );
    if (this.#numeric.length > 0) return numeric.length > 0 && numeric.every((j) => isWord(cells[j]));
    return (
      this.#levels.length > 0 &&
      this.#levels.every(([j, levels]) => isWord(cells[j]) && !levels.has(textOf(cells[j])))
    );
  }
}

/** Different words count in full. Numbers count for less, since they are more often data. */
function nameScore(row: Row): number {
  const cells = row.cells.slice(0, MAX_SCORED);
  const words = new Set(cells.filter(isWord).map(textOf)).size;
  return (words + 0.4 * cells.filter(isValue).length) * (isRemark(row) ? 0.9 : 1);
}

/** The first row after the titles that blank lines set apart from the table. */
function tableStart(rows: readonly Row[], body: Body): number {
  let start = 0;
  for (let next = 1; next < Math.min(rows.length - 1, MAX_TITLE_LINES); next++) {
    if (rows[next].line === rows[next - 1].line + 1 + (rows[next - 1].breaks ?? 0)) continue;
    const above = rows.slice(start, next);
    // In a table of two columns, a label and its value look like data.
    const titles = above.every(
      (row) => !body.isData(row) || extentOf(row) < body.width || (body.width === 2 && isWord(row.cells[0])),
    );
    if (!titles) break;
    if (
      body.isForeign(rows[next]) ||
      above.every((row) => extentOf(row) < body.width - 1 && extentOf(row) < extentOf(rows[next]))
    )
      start = next;
  }
  return start;
}

/**
 * Which of a file's first rows names the columns: of those between the titles and the data, the one with the most names.
 * `looksLikeData` says that the file seems to have no header.
 */
export function findHeader(rows: readonly Row[]): { index: number; looksLikeData: boolean } {
  const body = new Body(rows);
  const start = tableStart(rows, body);
  const leading = rows.slice(start, start + MAX_TITLE_LINES);
  const firstData = leading.findIndex((row, i) => body.isData(row) && (i > 0 || body.holdsValues(row)));
  const candidates = leading.slice(
    0,
    firstData < 0 ? Math.max(1, leading.length - 1) : Math.max(1, firstData),
  );
  const scores = candidates.map(nameScore);
  const best = argmax(scores);
  // A row that is not plainly a header may be data below one that lacks a name.
  const slack = body.isForeign(candidates[best]) ? 0 : 1;
  const index =
    start +
    scores.findIndex(
      (score, i) =>
        i === best || (score >= scores[best] - slack && 2 * score > scores[best] && !isRemark(candidates[i])),
    );
  // A title line alone does not name the numbers below it.
  const titleOnly =
    firstData >= 0 && extentOf(rows[index]) === 1 && rows[index].cells.length === 1 && body.width > 2;
  return titleOnly
    ? { index: start + firstData, looksLikeData: true }
    : { index, looksLikeData: body.holdsValues(rows[index]) };
}
