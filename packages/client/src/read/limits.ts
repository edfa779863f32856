import { InputError } from '../../../core/src/entries/base.js';
import { LIMITS } from '../../../core/src/entries/network.js';

/** Each is checked while reading, before the memory that it bounds is taken. */
export const FILE_LIMITS = {
  /** Of a file, and of what it unpacks to. */
  bytes: 500e6,
  /** XML takes far more memory than its size. */
  workbookBytes: 200e6,
  cellLength: 65_536,
  columns: LIMITS.columns,
  rows: 10e6,
  cells: 50e6,
  /** Delimited text that goes to a spill file has no limit on its bytes or cells. */
  spilledRows: 500e6,
} as const;

const WHAT: Record<keyof typeof FILE_LIMITS, (limit: number) => string> = {
  bytes: (limit) => `it holds more than ${limit / 1e6} MB`,
  workbookBytes: (limit) => `the workbook unpacks to more than ${limit / 1e6} MB`,
  cellLength: (limit) => `a cell has more than ${limit} characters`,
  columns: (limit) => `it has more than ${limit} columns`,
  rows: (limit) => `it has more than ${limit / 1e6} million rows`,
  spilledRows: (limit) => `it has more than ${limit / 1e6} million rows`,
  cells: (limit) => `it has more than ${limit / 1e6} million cells`,
};

/** @param place the file, and the line if there is one. */
export function tooLarge(place: string, limit: keyof typeof FILE_LIMITS, remedy = ''): InputError {
  return new InputError(
    'too-large',
    `${place}: ${WHAT[limit](FILE_LIMITS[limit])}, which is the limit.${remedy}`,
  );
}

export function checkShape(place: string, rows: number, columns: number): void {
  if (columns > FILE_LIMITS.columns) throw tooLarge(place, 'columns');
  if (rows > FILE_LIMITS.rows) throw tooLarge(place, 'rows');
  if (rows * columns > FILE_LIMITS.cells) throw tooLarge(place, 'cells');
}

export function badFile(place: string, cause: string): InputError {
  return new InputError('bad-file', `${place}: ${cause}.`);
}

export function damagedGzip(name: string): InputError {
  const inBrowser =
    'location' in globalThis ? ', or are in several parts, which a browser cannot unpack' : '';
  return badFile(name, `the gzip data are cut short or damaged${inBrowser}`);
}

export function damagedParquet(name: string): InputError {
  return badFile(name, 'the Parquet file is cut short, damaged, encrypted or of a kind that cannot be read');
}
