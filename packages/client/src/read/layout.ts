import { counted, InputError } from '../../../core/src/entries/base.js';
import type { Cell } from '../../../core/src/entries/data.js';
import { countThrough } from '../../../core/src/entries/math.js';
import { couldBeRows, noteAmbiguity, noteRival } from './fixed-rules.js';
import { extentOf, findHeader, isBlank } from './header.js';
import { badFile, checkShape } from './limits.js';
import type { RawTable, Source } from './options.js';
import type { Row } from './records.js';

/** What R, readr and pandas call a column of row names that had no name. */
export const ROW_NAMES = /^(|Unnamed: 0(\.\d)?|\.\.\.1|__index_level_0__)$/;
/** The name under which `transform` can keep them. */
export const ROW_NAMES_AS = 'rowname';

const SAMPLE = { rows: 100, cells: 100_000 };

/** Takes the first rows that are not blank, and leaves the iterator at the rest. */
function sampleOf(rows: Iterator<Row>, onBlank: (row: Row) => void): Row[] {
  const sample: Row[] = [];
  for (let cells = 0; sample.length < SAMPLE.rows && (cells < SAMPLE.cells || sample.length < 5);) {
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

export type Push = (cells: readonly Cell[]) => void;

/** A file's header, and the checks on the rows below it. */
export class Layout {
  readonly names: string[];
  /** Of the header. */
  readonly place: string;
  /** The rows below the header that were read to find it. They have yet to be added. */
  readonly sample: Row[];
  rows = 0;
  readonly #header: Row;
  readonly #source: Source;
  readonly #placeOf: (line: number) => string;
  readonly #skips: Set<number>;
  /** The rows at which lines stop following each other, and their lines. */
  readonly #jumps = { rows: [] as number[], lines: [] as number[] };
  #lastLine: number;
  /** The lines of rows of empty cells. */
  readonly #empty: number[];
  /** The first row of each width. */
  readonly #widths = new Map<number, Row>();
  #endsInGap = false;
  #runaway?: Row;

  /** Takes the first of the rows. */
  constructor(rows: Iterator<Row>, source: Source, placeOf: (line: number) => string) {
    const { name, options, reading } = source;
    const blanks: number[] = [];
    const sample = sampleOf(rows, ({ line, cells }) => cells.length > 1 && blanks.push(line));
    if (sample.length === 0)
      throw new InputError('bad-file', `${name} is empty. It needs a header row, then the data.`);
    const { index, looksLikeData } = options.headerLine
      ? { index: 0, looksLikeData: false }
      : findHeader(sample);
    const [header, ...body] = sample.slice(index);
    this.place = placeOf(header.line);
    if (looksLikeData)
      throw badFile(
        this.place,
        `this row holds numbers where the columns' names should be. Add a header row or, if these are names, give --header-line ${header.line}`,
      );
    if (index > 0)
      source.notice(`In ${name}, the header is on line ${header.line}, and the text above it was skipped.`);
    for (const row of sample.slice(0, index)) noteRival(source, row, `--header-line ${header.line}`);
    reading.headerLine = header.line;
    this.names = header.cells.slice(0, extentOf(header)).map((cell) => String(cell ?? '').trim());
    if (body.length > 0 && hasRowNames(header, body, reading.delimiter)) {
      const longer = body.filter((row) => extentOf(row) > this.names.length);
      // Without its last cell, every row would end in a trailing separator.
      if (longer.length === 1)
        noteAmbiguity(
          source,
          placeOf(longer[0].line),
          'this row alone shows that the first column has no name',
          'Name that column',
        );
      this.names.unshift('');
    }
    this.sample = body;
    this.#header = header;
    this.#source = source;
    this.#placeOf = placeOf;
    this.#skips = new Set(options.skipLines);
    this.#lastLine = header.line;
    this.#empty = blanks.filter((line) => line > header.line);
  }

  add(row: Row, push: Push): void {
    const { names } = this;
    const extent = extentOf(row);
    if (extent === 0) return void (row.cells.length > 1 && this.#empty.push(row.line));
    if (row.cells.length < names.length || extent > names.length) throw this.#ragged(row);
    if (
      row.cells[extent - 1] === this.#header.cells[extent - 1] &&
      names.length > 1 &&
      names.every((column, j) => String(row.cells[j]).replace('\ufeff', '').trim() === column)
    )
      throw this.repeatedHeader(row.line);
    if (swallowsRows(row, names.length, this.#source.reading.delimiter)) this.#runaway ??= row;
    if (couldBeRows(row, names.length, this.#source.reading.delimiter))
      noteAmbiguity(
        this.#source,
        this.#placeOf(row.line),
        'a quoted cell runs on over lines that could be rows',
        'Correct a stray quote, take the line breaks out of the cell, or list only exact methods in the policy',
      );
    // In a file of one column, a blank line between rows is an empty cell.
    for (let line = this.#lastLine + 1; names.length === 1 && line < row.line; line++) {
      if (this.#skips.has(line)) continue;
      this.addRun(line, 1, false);
      push(['']);
    }
    if (!this.#widths.has(row.cells.length)) this.#widths.set(row.cells.length, row);
    this.addRun(row.line, 1, extent < names.length);
    push(row.cells);
  }

  /** Rows on consecutive lines that are known to be in order, and as wide as the first. */
  addRun(line: number, count: number, endsInGap: boolean): void {
    if (this.rows === 0 || line !== this.#lastLine + 1) {
      this.#jumps.rows.push(this.rows);
      this.#jumps.lines.push(line);
    }
    this.rows += count;
    this.#lastLine = line + count - 1;
    this.#endsInGap ||= endsInGap;
  }

  repeatedHeader(line: number): InputError {
    return badFile(
      this.#placeOf(line),
      `the header is repeated, as when files are joined. Remove it, or give --skip-lines ${line}`,
    );
  }

  /** Makes the checks that need every row. Returns where each row is. */
  finish(): Pick<RawTable, 'locate' | 'empty'> {
    const [source, placeOf, { rows, lines }] = [this.#source, this.#placeOf, this.#jumps];
    // Those after the last row are a spreadsheet's padding.
    const between = this.#empty.filter((line) => line < this.#lastLine);
    const count = between.length;
    // One cell too many and a gap at the end look like a trailing separator, so those must then be on every row.
    if (this.#widths.size > 1 && this.#endsInGap)
      throw this.#ragged(
        [...this.#widths.values()].reduce((a, b) => (b.cells.length > a.cells.length ? b : a)),
      );
    if (this.#runaway)
      source.notice(
        `${placeOf(this.#runaway.line)}: a quoted cell runs on over what look like more rows. If so, a stray quote has swallowed them.`,
      );
    if (count > 0)
      source.notice(
        `In ${source.name}, ${counted(count, 'row')} of empty cells between the others ${count === 1 ? 'was' : 'were'} skipped.`,
      );
    const locate = (row: number): string => {
      const jump = countThrough(rows, row) - 1;
      return placeOf(lines[jump] + row - rows[jump]);
    };
    // A file of one column keeps its blank lines as cells.
    const empty = this.names.length > 1 ? between : [];
    return {
      locate,
      empty: { lines: empty, rows: empty.map((line) => rows[countThrough(lines, line)] ?? this.rows) },
    };
  }

  #ragged(row: Row): InputError {
    const [header, width] = [this.#header, this.names.length];
    return badFile(
      this.#placeOf(row.line),
      row.cells.length === header.cells.length && row.cells.length > width
        ? `column ${extentOf(row)} has a value but no name. Name it on line ${header.line} or, if that is not the header, give --header-line`
        : `the row has ${counted(row.cells.length, 'cell')}, but the header has ${width}. ` +
            (row === this.sample[0]
              ? `If line ${header.line} is not the header, give --header-line. If it lacks a name, add one`
              : `Correct it or, if it is no part of the table, give --skip-lines ${row.line}`),
    );
  }
}

/** Finds the header among a file's rows, and gathers the rest into columns as they are written. */
export function tableOfRows(all: Iterable<Row>, source: Source, placeOf: (line: number) => string): RawTable {
  const rows = all[Symbol.iterator]();
  const layout = new Layout(rows, source, placeOf);
  const { names, place } = layout;
  const columns = names.map((): Cell[] => []);
  const add = (row: Row): void =>
    layout.add(row, (cells) => {
      if (layout.rows % 16 === 1) checkShape(placeOf(row.line), layout.rows, names.length);
      for (let j = 0; j < columns.length; j++) columns[j].push(cells[j]);
    });
  layout.sample.forEach(add);
  for (let next = rows.next(); !next.done; next = rows.next()) add(next.value);
  checkShape(source.name, layout.rows, names.length);
  return { columns: names.map((column, j) => [column, columns[j]]), place, ...layout.finish() };
}
