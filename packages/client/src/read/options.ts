import * as z from 'zod';
import { range } from '../../../core/src/entries/base.js';
import type { Cell, ColumnReader, Guesses } from '../../../core/src/entries/data.js';
import { FILE_LIMITS } from './limits.js';

export const FORMATS = ['text', 'excel', 'parquet', 'json'] as const;

/** Each option overrides something that is otherwise found from the file. */
export interface ReadOptions {
  /** Names the table in messages, and its site in a fit. */
  name?: string;
  /** `text` is delimited text, and `json` also covers JSON Lines. */
  format?: (typeof FORMATS)[number];
  /** A label that `TextDecoder` knows, such as `utf-16le` or `windows-1251`. */
  encoding?: string;
  /** One character. */
  delimiter?: string;
  /** The other mark, spaces and apostrophes then group thousands. */
  decimal?: '.' | ',';
  /** The line, or the sheet's row, that names the columns. The first is 1. */
  headerLine?: number;
  /** Lines or rows that are not part of the table, such as units or footnotes. */
  skipLines?: readonly number[];
  /** A sheet's name, or its place from 1. */
  sheet?: string | number;
  /** More values that mean missing, as `-999` or `chol=0`. */
  na?: readonly (string | number)[];
  /** Words such as `NA` that are values here. */
  notNa?: readonly string[];
  /** Whether 12% is 0.12 (`fraction`, the default) or 12. */
  percent?: 'fraction' | 'points';
  /** Whether the table ends before a row that looks like a summary. */
  totals?: 'drop' | 'keep';
  /** Levels that differ in case are different levels. */
  matchCase?: boolean;
  /** Is told of all that was left out or read in an unusual way. That is for the file's holder alone. */
  onNotice?: (message: string) => void;
}

export const readOptionsSchema: z.ZodType<ReadOptions> = z.object({
  name: z.string().optional(),
  format: z.enum(FORMATS).optional(),
  encoding: z.string().optional(),
  delimiter: z
    .string()
    .regex(/^[^"\r\n]$/, 'expected one character, other than a quote or a line end')
    .optional(),
  decimal: z.enum(['.', ',']).optional(),
  headerLine: z.int().min(1).optional(),
  skipLines: z.array(z.int().min(1)).optional(),
  sheet: z.union([z.string(), z.int().min(1)]).optional(),
  na: z.array(z.union([z.string(), z.number()])).optional(),
  notNa: z.array(z.string()).optional(),
  percent: z.enum(['fraction', 'points']).optional(),
  totals: z.enum(['drop', 'keep']).optional(),
  matchCase: z.boolean().optional(),
  onNotice: z
    .custom<(message: string) => void>((value) => typeof value === 'function', 'expected a function')
    .optional(),
});

/** How a file was read. */
export interface Reading {
  format: ReadOptions['format'] | 'database';
  gzip?: boolean;
  encoding?: string;
  delimiter?: string;
  sheet?: string;
  headerLine?: number;
}

/** One file on its way to a table. */
export interface Source {
  name: string;
  options: ReadOptions;
  /** Filled in as it becomes known. */
  reading: Reading;
  /** Likewise. */
  guesses: Guesses;
  notice: (message: string) => void;
}

/** A column of a long file, of which only the first cells are kept as they were written. */
export interface ScannedCells extends ColumnReader {
  first: readonly Cell[];
  blank: boolean;
}

/** What every format comes down to. A column without a name has the empty one. */
export interface RawTable {
  columns: [string, Cell[] | ScannedCells][];
  /** Of the header, for messages about names. */
  place: string;
  locate: (row: number) => string;
  /** Rows of empty cells, which were left out: each one's line, and how many rows come before it. */
  empty?: { lines: number[]; rows: number[] };
}

export type ParquetDecoder = (bytes: Uint8Array, name: string) => Promise<[string, unknown[]][]>;

const DELIMITERS = new Map(
  Object.entries({ comma: ',', semicolon: ';', tab: '\t', '\\t': '\t', bar: '|', pipe: '|', space: ' ' }),
);
const DECIMALS = new Map(Object.entries({ point: '.', dot: '.', comma: ',' }));

/** People may give either mark by its name. The reader checks the values. */
export function marksNamed(delimiter?: string, decimal?: string): Pick<ReadOptions, 'delimiter' | 'decimal'> {
  return {
    delimiter: DELIMITERS.get(delimiter ?? '') ?? delimiter,
    decimal: (DECIMALS.get(decimal ?? '') ?? decimal) as ReadOptions['decimal'],
  };
}

/** The lines of a range such as 9-12, if the text is one. */
export function lineRange(text: string): number[] | undefined {
  const [first, last] = /^(\d+)-(\d+)$/.exec(text.trim())?.slice(1).map(Number) ?? [];
  return first <= last && last - first < FILE_LIMITS.rows
    ? range(last - first + 1).map((i) => first + i)
    : undefined;
}
