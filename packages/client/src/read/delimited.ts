import { InputError } from '../../../core/src/entries/base.js';
import { argmax } from '../../../core/src/entries/math.js';
import { noteRival } from './fixed-rules.js';
import { extentOf, findHeader, isBlank, isValue } from './header.js';
import { tableOfRows } from './layout.js';
import { FILE_LIMITS, tooLarge } from './limits.js';
import type { RawTable, Source } from './options.js';
import { splitRecords, type Row } from './records.js';

/** In the order that breaks a tie: the later ones are more often part of a cell. */
const DELIMITERS = ['\t', ';', '|', ','];
const DELIMITER_NAMES = ['tab', 'semicolon', 'bar', 'comma'];
const SAMPLE = { rows: 100, cells: 100_000 };
const SEP_LINE = /^"?sep=(.)"?[ \t;,]*(?:[\r\n]|$)/i;

function sampleOf(rows: Iterable<Row>): Row[] {
  const sample: Row[] = [];
  let cells = 0;
  try {
    for (const row of rows) {
      cells += row.cells.length + 1;
      if (extentOf(row) > 0) sample.push(row);
      if (
        sample.length === SAMPLE.rows ||
        (cells > SAMPLE.cells && (sample.length > 10 || cells > 10 * SAMPLE.cells))
      )
        break;
    }
  } catch (error) {
    // The rows before a fault still count, so that it is reported under the right delimiter.
    if (!(error instanceof InputError)) throw error;
  }
  return sample;
}

/** How well these rows make a table: a header near the top, rows of its width, and numbers. Zero for a single column. */
function merit(rows: readonly Row[]): number {
  if (rows.every(({ cells }) => cells.length < 2)) return 0;
  const { index, looksLikeData } = findHeader(rows);
  const [header, ...body] = rows.slice(index);
  const width = extentOf(header);
  if (header.cells.length < 2) return 0;
  // One more cell may be a row name.
  const fitting = body.filter((row) => row.cells.length >= width && extentOf(row) <= width + 1).length;
  const cells = body.flatMap((row) => row.cells.slice(0, 200).filter((cell) => !isBlank(cell)));
  const score =
    (fitting + 1) / (body.length + 1) +
    cells.filter(isValue).length / (2 * cells.length || 1) -
    0.02 * Math.min(index, 20);
  return looksLikeData ? score / 4 : score;
}

function findDelimiter(text: string, name: string, skipped: (line: number) => boolean): string {
  const merits = DELIMITERS.map((delimiter) => merit(sampleOf(splitRecords(text, delimiter, name, skipped))));
  const best = argmax(merits);
  if (merits[best] > 0) return DELIMITERS[best];
  // One column, which a decimal comma must not split; or a fault in the first row, which its own delimiter will show.
  return (
    DELIMITERS.find((delimiter) => /^[^\r\n]*/.exec(text.slice(0, 1000))?.[0].includes(delimiter)) ?? '\t'
  );
}

/** Refuses a text of too many cells before any is stored. */
function checkCells(text: string, delimiter: string, name: string): void {
  const separator = delimiter.charCodeAt(0);
  let [cells, quoted] = [0, false];
  for (let i = 1; i < text.length && text.length > FILE_LIMITS.cells; i++) {
    const code = text.charCodeAt(i);
    if (code === 34) quoted = !quoted;
    const ends = code === separator || ((code === 10 || code === 13) && text.charCodeAt(i - 1) > 13);
    if (ends && !quoted && ++cells > FILE_LIMITS.cells + FILE_LIMITS.columns + 1)
      throw tooLarge(name, 'cells');
  }
}

interface Dialect {
  delimiter: string;
  skipped: (line: number) => boolean;
  declared: boolean;
}

/** Settles the delimiter from the start of a text, and says which lines are no part of the table. */
export function dialectOf(text: string, { name, options, reading }: Source): Dialect {
  const stated = SEP_LINE.exec(text.slice(0, 4096))?.[1];
  const firstLine = options.headerLine ?? (stated ? 2 : 1);
  const skips = new Set(options.skipLines);
  const skipped = (line: number): boolean => line < firstLine || (skips.size > 0 && skips.has(line));
  const declared = options.delimiter ?? stated;
  reading.delimiter = declared ?? findDelimiter(text, name, skipped);
  return { delimiter: reading.delimiter, skipped, declared: declared !== undefined };
}

/** Once the header is found: notes what other delimiters make of its line and of those above. */
export function noteOtherSplits(
  text: string,
  { delimiter, skipped, declared }: Dialect,
  source: Source,
): void {
  const { headerLine = 1 } = source.reading;
  const remedy = `--delimiter ${DELIMITER_NAMES[DELIMITERS.indexOf(delimiter)]}`;
  for (const other of declared ? [] : DELIMITERS.filter((candidate) => candidate !== delimiter)) {
    try {
      for (const row of splitRecords(text, other, source.name, skipped)) {
        if (row.line <= headerLine && row.cells.length > 1) noteRival(source, row, remedy);
        if (row.line >= headerLine) break;
      }
    } catch (error) {
      // What cannot be split so names no columns.
      if (!(error instanceof InputError)) throw error;
    }
  }
}

export function readDelimited(whole: string, source: Source): RawTable {
  const { name, reading } = source;
  // DOS ends a file with Ctrl-Z.
  const text = whole.slice(whole.startsWith('\ufeff') ? 1 : 0, whole.endsWith('\x1a') ? -1 : undefined);
  const dialect = dialectOf(text, source);
  const { delimiter, skipped, declared } = dialect;
  checkCells(text, delimiter, name);
  const raw = tableOfRows(
    splitRecords(text, delimiter, name, skipped),
    source,
    (line) => `${name}, line ${line}`,
  );
  noteOtherSplits(text, dialect, source);
  if (raw.columns.length === 1 && !declared) reading.delimiter = undefined;
  return raw;
}
