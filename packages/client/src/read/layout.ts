import type { Cell } from '../../../core/src/data/table.js';
import { counted, InputError } from '../../../core/src/errors.js';
import { extentOf, findHeader, isBlank } from './header.js';
import { badFile, checkShape } from './limits.js';
import type { RawTable, Source } from './options.js';
import type { Row } from './records.js';

const SAMPLE = { rows: 100, cells: 500_000 };

/** Takes the first rows that are not blank, and leaves the iterator at the rest. */
function sampleOf(rows: Iterator<Row>, onBlank: (row: Row) => void): Row[] {
  const sample: Row[] = [];
  for (let cells = 0; sample.length < SAMPLE.rows && (cells < SAMPLE.cells || sample.length < 10);) {
    const next = rows.next();
    if (next.done) break;
    if (extentOf(next.value) === 0) onBlank(next.value);
    else {
      sample.push(next.value);
      cells += next.value.cells.length;
    }
  }
  return sample;
}

/**
 * R's write.table starts each row with a name that the header lacks. A header that is merely short must not pass for
 * that, so the names must be quoted as R quotes them, or count up where no stray decimal comma can have split a cell.
 */
function hasRowNames(header: Row, body: readonly Row[], delimiter: string | undefined): boolean {
  const longer =
    body.every(({ cells }) => cells.length === body[0].cells.length) &&
    Math.max(...body.map(extentOf)) === extentOf(header) + 1;
  const padded = body[0].cells.length === header.cells.length && isBlank(header.cells.at(-1));
  if (!longer || padded || new Set(body.map(({ cells }) => cells[0])).size < body.length) return false;
  if (
    /^(.*[\W_])?(id|no|nr|row|index|patient|subject|case|customer|account)$/i.test(
      String(header.cells[0]).trim(),
    )
  )
    return false;
  if (header.quoted) return body.every(({ quoted }) => quoted);
  return delimiter !== ',' && body.every(({ cells }, i) => cells[0] === String(i + 1));
}

/** Two stray quotes in one column enclose exactly the delimiters of the lines between them. */
function swallowsRows({ cells, breaks }: Row, width: number, delimiter = ''): boolean {
  return (
    breaks !== undefined && width > 2 && cells.join('').split(delimiter).length - 1 === breaks * (width - 1)
  );
}

/** Finds the header among a file's rows, and gathers the rest into columns. */
export function tableOfRows(all: Iterable<Row>, source: Source, placeOf: (line: number) => string): RawTable {
  const { name, options, reading } = source;
  const rows = all[Symbol.iterator]();
  /** Rows of empty cells: those between others, and those since the last full one. */
  const bare = { count: 0, pending: 0 };
  let runaway: Row | undefined;
  const blankLines: number[] = [];
  const sample = sampleOf(
    rows,
    ({ line, cells }) => cells.length > 1 && blankLines.length < 1000 && blankLines.push(line),
  );
  if (sample.length === 0)
    throw new InputError('bad-file', `${name} is empty. It needs a header row, then the data.`);
  const { index, looksLikeData } = options.headerLine
    ? { index: 0, looksLikeData: false }
    : findHeader(sample);
  const [header, ...body] = sample.slice(index);
  const place = placeOf(header.line);
  if (looksLikeData)
    throw badFile(
      place,
      `this row holds numbers where the columns' names should be. Add a header row or, if these are names, give --header-line ${header.line}`,
    );
  if (index > 0)
    source.notice(`In ${name}, the header is on line ${header.line}, and the text above it was skipped.`);
  reading.headerLine = header.line;

  const names = header.cells.slice(0, extentOf(header)).map((cell) => String(cell ?? '').trim());
  if (body.length > 0 && hasRowNames(header, body, reading.delimiter)) names.unshift('');
  const columns = names.map((): Cell[] => []);
  const lines: number[] = [];
  const ragged = (row: Row): InputError =>
    badFile(
      placeOf(row.line),
      row.cells.length === header.cells.length && row.cells.length > names.length
        ? `column ${extentOf(row)} has a value but no name. Name it on line ${header.line} or, if that is not the header, give --header-line`
        : `the row has ${counted(row.cells.length, 'cell')}, but the header has ${names.length}. ` +
            (row === body[0]
              ? `If line ${header.line} is not the header, give --header-line. If it lacks a name, add one`
              : `Correct it or, if it is no part of the table, give --skip-lines ${row.line}`),
    );
  /** The first row of each width. */
  const widths = new Map<number, Row>();
  let endsInGap = false;
  const skips = new Set(options.skipLines);
  const push = (cells: readonly Cell[], line: number): void => {
    lines.push(line);
    if (lines.length % 16 === 1) checkShape(placeOf(line), lines.length, names.length);
    for (let j = 0; j < columns.length; j++) columns[j].push(cells[j]);
  };

  const add = (row: Row): void => {
    const extent = extentOf(row);
    if (extent === 0) {
      bare.pending += Number(row.cells.length > 1);
      return;
    }
    if (row.cells.length < names.length || extent > names.length) throw ragged(row);
    if (
      row.cells[extent - 1] === header.cells[extent - 1] &&
      names.length > 1 &&
      names.every((column, j) => String(row.cells[j]).replace('\ufeff', '').trim() === column)
    )
      throw badFile(
        placeOf(row.line),
        `the header is repeated, as when files are joined. Remove it, or give --skip-lines ${row.line}`,
      );
    if (swallowsRows(row, names.length, reading.delimiter)) runaway ??= row;
    // In a file of one column, a blank line between rows is an empty cell.
    for (let line = (lines.at(-1) ?? header.line) + 1; names.length === 1 && line < row.line; line++)
      if (!skips.has(line)) push([''], line);
    if (!widths.has(row.cells.length)) widths.set(row.cells.length, row);
    endsInGap ||= extent < names.length;
    [bare.count, bare.pending] = [bare.count + bare.pending, 0];
    push(row.cells, row.line);
  };
  body.forEach(add);
  bare.count += blankLines.filter((line) => line > header.line && line < (body.at(-1)?.line ?? 0)).length;
  for (let next = rows.next(); !next.done; next = rows.next()) add(next.value);
  checkShape(name, lines.length, names.length);

  // One cell too many and a gap at the end look like a trailing separator, so those must then be on every row.
  if (widths.size > 1 && endsInGap)
    throw ragged([...widths.values()].reduce((a, b) => (b.cells.length > a.cells.length ? b : a)));
  if (runaway)
    source.notice(
      `${placeOf(runaway.line)}: a quoted cell runs on over what look like more rows. If so, a stray quote has swallowed them.`,
    );
  if (bare.count > 0)
    source.notice(
      `In ${name}, ${counted(bare.count, 'row')} of empty cells between the others ${bare.count === 1 ? 'was' : 'were'} skipped.`,
    );
  return {
    columns: names.map((column, j) => [column, columns[j]]),
    place,
    locate: (row) => placeOf(lines[row]),
  };
}
