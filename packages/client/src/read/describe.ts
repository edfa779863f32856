import { listNames } from '../../../core/src/entries/base.js';
import type { ColumnReport } from './inspect.js';
import type { Reading } from './options.js';

const FORMATS = {
  text: 'delimited text',
  excel: 'Excel workbook',
  parquet: 'Parquet',
  json: 'JSON',
  database: 'PostgreSQL',
};
const DELIMITERS = new Map(Object.entries({ ',': 'commas', ';': 'semicolons', '\t': 'tabs', '|': 'bars' }));

export function describeValues({ type, min = 0, max = 0, decimal, unit, levels = [] }: ColumnReport): string {
  if (type === 'category')
    return listNames(
      levels.map((level) => (level.length > 24 ? `${level.slice(0, 23)}…` : level)),
      5,
    );
  if (type === 'unreadable') return 'see below';
  if (type !== 'number') return 'left out of a fit';
  const range = [min, max].map((value) => Number(value.toPrecision(6))).join(' to ');
  return [range, decimal === ',' && 'decimal comma', unit && `written with ${unit}`]
    .filter(Boolean)
    .join(', ');
}

export function describeReading({
  format = 'text',
  gzip,
  encoding,
  delimiter,
  sheet,
  headerLine,
}: Partial<Reading>): string {
  const how = [
    `${gzip ? 'gzipped ' : ''}${FORMATS[format]}`,
    encoding,
    delimiter && `separated by ${DELIMITERS.get(delimiter) ?? JSON.stringify(delimiter)}`,
    sheet !== undefined && `sheet ${sheet}`,
    headerLine && `header on line ${headerLine}`,
  ];
  return how.filter(Boolean).join(', ');
}
