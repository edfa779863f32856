import type { Cell } from '../../../core/src/entries/data.js';
import { badFile, FILE_LIMITS, tooLarge } from './limits.js';

/** A row of delimited text or of a sheet. */
export interface Row {
  cells: Cell[];
  /** On which it starts, from 1. */
  line: number;
  /** Whether its first cell was in quotes. */
  quoted?: boolean;
  /** How many lines its quoted cells run on for. */
  breaks?: number;
}

const [LINE_FEED, RETURN, SPACE, QUOTE] = [10, 13, 32, 34];

/** A title may start with a word in quotes. */
const QUOTED_WORD = /^"[^"\r\n]*" +\p{L}/u;

/** How far a file has been split. */
export interface Cursor {
  /** Of the next row. */
  line: number;
  inTitles: boolean;
  /** Set when the text ends within quotes, which more text may close. */
  unclosed?: boolean;
}

/**
 * Splits text as RFC 4180 does, with any line ends and with spaces around quoted cells. Unlike a general parser it stops
 * at the limits, before a hostile line has filled the memory. Blank lines and `skipped` ones give no row.
 */
export function* splitRecords(
  text: string,
  delimiter: string,
  name: string,
  skipped: (line: number) => boolean,
  cursor: Cursor = { line: 1, inTitles: true },
): Generator<Row> {
  const separator = delimiter.charCodeAt(0);
  const end = text.length;
  let [at, line] = [0, cursor.line];

  const passLineEnd = (): void => {
    at += text.charCodeAt(at) === RETURN && text.charCodeAt(at + 1) === LINE_FEED ? 2 : 1;
    line++;
  };
  const passSpaces = (from: number): number => {
    let next = from;
    while (separator !== SPACE && text.charCodeAt(next) === SPACE) next++;
    return next;
  };
  const endsCell = (code: number): boolean => code === separator || code === LINE_FEED || code === RETURN;

  const quotedCell = (opening: number, row: Row): string => {
    const place = (): string => `${name}, line ${line}, column ${row.cells.length + 1}`;
    let closing = text.indexOf('"', opening + 1);
    while (
      closing >= 0 &&
      closing - opening <= 2 * FILE_LIMITS.cellLength &&
      text.charCodeAt(closing + 1) === QUOTE
    )
      closing = text.indexOf('"', closing + 2);
    cursor.unclosed = closing < 0;
    if (closing < 0) throw badFile(place(), 'a quoted cell is not closed');
    let cell = text.slice(opening + 1, Math.min(closing, opening + 4 * FILE_LIMITS.cellLength));
    if (cell.includes('"')) cell = cell.replaceAll('""', '"');
    if (cell.length > FILE_LIMITS.cellLength)
      throw tooLarge(place(), 'cellLength', ' A closing quote may be missing.');
    at = passSpaces(closing + 1);
    if (at < end && !endsCell(text.charCodeAt(at)))
      throw badFile(place(), 'a quoted cell is not closed properly. A quote inside one must be doubled');
    if (!/[\r\n]/.test(cell)) return cell;
    const parts = cell.split(/\r\n?|\n/);
    line += parts.length - 1;
    row.breaks = line - row.line;
    return parts.join('\n');
  };

  while (at < end) {
    const first = text.charCodeAt(at);
    if (first === LINE_FEED || first === RETURN || skipped(line)) {
      while (at < end && text.charCodeAt(at) !== LINE_FEED && text.charCodeAt(at) !== RETURN) at++;
      passLineEnd();
      continue;
    }
    const row: Row = { cells: [], line, quoted: first === QUOTE };
    for (;;) {
      const opening = passSpaces(at);
      if (
        text.charCodeAt(opening) === QUOTE &&
        !(cursor.inTitles && separator !== SPACE && QUOTED_WORD.test(text.slice(opening, opening + 200)))
      )
        row.cells.push(quotedCell(opening, row));
      else {
        const start = at;
        const stop = Math.min(end, start + FILE_LIMITS.cellLength + 1);
        let next = start;
        while (next < stop && !endsCell(text.charCodeAt(next))) next++;
        if (next - start > FILE_LIMITS.cellLength)
          throw tooLarge(`${name}, line ${line}, column ${row.cells.length + 1}`, 'cellLength');
        row.cells.push(text.slice(start, next));
        at = next;
      }
      // One more is allowed for row names, and one for a trailing separator.
      if (row.cells.length > FILE_LIMITS.columns + 2) throw tooLarge(`${name}, line ${row.line}`, 'columns');
      if (text.charCodeAt(at) !== separator) break;
      at++;
    }
    passLineEnd();
    cursor.line = line;
    cursor.inTitles &&= line < 20 && row.cells.slice(1).every((cell) => cell === '');
    yield row;
  }
  cursor.line = line;
}
