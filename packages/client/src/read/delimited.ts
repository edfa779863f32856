import { InputError } from '../../../core/src/errors.js';
import { isValue } from './header.js';
import { tableOfRows } from './layout.js';
import type { RawTable, Source } from './options.js';
import { splitRecords, type Row } from './records.js';

/** In the order that breaks a tie: the later ones are more often part of a cell. */
const DELIMITERS = ['\t', ';', '|', ','];
const SAMPLE = { rows: 200, cells: 100_000 };
const SEP_LINE = /^"?sep=(.)"?[ \t;,]*(?:[\r\n]|$)/i;

/** How many of the first rows have their commonest width, and how much of those rows is numbers. */
function judge(rows: Iterable<Row>): { even: number; numeric: number } {
  const widths = new Map<number, number>();
  let [count, cells, numbers] = [0, 0, 0];
  try {
    for (const row of rows) {
      const width = row.cells.length;
      if (width > 1) widths.set(width, (widths.get(width) ?? 0) + 1);
      numbers += row.cells.slice(0, 200).filter(isValue).length / Math.min(200, row.cells.length);
      cells += row.cells.length;
      if (++count === SAMPLE.rows || (cells > SAMPLE.cells && count > 10)) break;
    }
  } catch (error) {
    // The rows before a fault still count, so that it is reported under the right delimiter.
    if (!(error instanceof InputError)) throw error;
  }
  const even = Math.max(0, ...widths.values());
  return { even: 2 * even >= count || even > 5 ? even : 0, numeric: numbers / (count || 1) };
}

function findDelimiter(text: string, name: string, skipped: (line: number) => boolean): string {
  const scored = DELIMITERS.map((delimiter) => ({
    delimiter,
    ...judge(splitRecords(text, delimiter, name, skipped)),
  }));
  const most = Math.max(...scored.map(({ even }) => even));
  if (most === 0)
    return (
      DELIMITERS.find((delimiter) => /^[^\r\n]*/.exec(text.slice(0, 1000))?.[0].includes(`"${delimiter}`)) ??
      ','
    );
  // Decimal commas can split rows as evenly as the true delimiter does, which trailing separators can upset.
  const close = scored.filter(({ even }) => even >= most / 2);
  const best = Math.max(...close.map(({ numeric }) => numeric));
  return close.filter(({ numeric }) => numeric >= best - 0.1).reduce((a, b) => (b.even > a.even ? b : a))
    .delimiter;
}

export function readDelimited(whole: string, source: Source): RawTable {
  const { name, options, reading } = source;
  // DOS ends a file with Ctrl-Z.
  const text = whole.slice(whole.startsWith('\ufeff') ? 1 : 0, whole.endsWith('\x1a') ? -1 : undefined);
  const declared = SEP_LINE.exec(text.slice(0, 4096))?.[1];
  const firstLine = options.headerLine ?? (declared ? 2 : 1);
  const skips = new Set(options.skipLines);
  const skipped = (line: number): boolean => line < firstLine || (skips.size > 0 && skips.has(line));
  reading.delimiter = options.delimiter ?? declared ?? findDelimiter(text, name, skipped);
  return tableOfRows(
    splitRecords(text, reading.delimiter, name, skipped),
    source,
    (line) => `${name}, line ${line}`,
  );
}
