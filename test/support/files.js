import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import Papa from 'papaparse';
import writeWorkbook from 'write-excel-file/node';

// Writers of one table in the forms that institutions export. A table is an array of rows, the header first.

const utf8 = (text) => Buffer.from(text);
const mapBody = ([header, ...rows], change) => [
  header,
  ...rows.map((row, i) => row.map((cell, j) => change(cell, i, j))),
];
const mapNumbers = (rows, change) =>
  mapBody(rows, (cell, i, j) => (typeof cell === 'number' ? change(cell, i, j) : cell));
const records = ([header, ...rows]) =>
  rows.map((row) => Object.fromEntries(header.map((name, j) => [name, row[j]])));

export const text = (rows, options) =>
  `${Papa.unparse(rows, { newline: '\n', ...options })}${options?.newline ?? '\n'}`;
export const local = (locale, options) => (value) =>
  value.toLocaleString(locale, { maximumFractionDigits: 20, ...options });
export const windows1252 = (content) => Buffer.from(content.replaceAll('€', '\x80'), 'latin1');
export const workbook = (sheets) =>
  writeWorkbook(
    Object.entries(sheets).map(([sheet, data]) => ({ sheet, data, dateFormat: 'dd/mm/yyyy' })),
  ).toBuffer();
export const parquet = ([header, ...rows], options) =>
  new Uint8Array(
    parquetWriteBuffer({
      columnData: header.map((name, j) => ({ name, data: rows.map((row) => row[j]) })),
      ...options,
    }),
  );

/** Each gives the bytes of a file that must be read as the clean one is. */
export const FORMS = {
  semicolons: (rows) => utf8(text(rows, { delimiter: ';' })),
  tabs: (rows) => utf8(text(rows, { delimiter: '\t' })),
  bars: (rows) => utf8(text(rows, { delimiter: '|' })),
  'spaces after commas': (rows) => utf8(text(rows, { quotes: true }).replaceAll('","', '", "')),
  'quoted numbers': (rows) => utf8(text(rows, { quotes: true })),
  'German numbers': (rows) => utf8(text(mapNumbers(rows, local('de')), { delimiter: ';' })),
  'German numbers between commas': (rows) => utf8(text(mapNumbers(rows, local('de')))),
  'American thousands': (rows) => utf8(text(mapNumbers(rows, local('en-US')))),
  'French spaces': (rows) => utf8(text(mapNumbers(rows, local('fr')), { delimiter: ';' })),
  'Swiss apostrophes': (rows) => utf8(text(mapNumbers(rows, local('de-CH')), { delimiter: ';' })),
  'Indian groups': (rows) => utf8(text(mapNumbers(rows, local('en-IN')))),
  'a Unicode minus': (rows) => utf8(text(mapNumbers(rows, local('sv')), { delimiter: '\t' })),
  'bare points': (rows) => utf8(text(mapNumbers(rows, (value) => String(value).replace(/^(-?)0\./, '$1.')))),
  'long exponents': (rows) =>
    utf8(
      text(
        mapNumbers(rows, (value) => value.toExponential().replace(/\d+$/, (power) => power.padStart(3, '0'))),
      ),
    ),
  'percent signs': (rows) =>
    utf8(text(mapNumbers(rows, local('en-US', { style: 'percent', useGrouping: false })))),
  'dollars in brackets': (rows) =>
    utf8(
      text(
        mapNumbers(rows, local('en-US', { style: 'currency', currency: 'USD', currencySign: 'accounting' })),
      ),
    ),
  'euros in Windows-1252': (rows) =>
    windows1252(
      text(mapNumbers(rows, local('de', { style: 'currency', currency: 'EUR' })), { delimiter: ';' }),
    ),
  'a UTF-8 mark': (rows) => utf8(`\ufeff${text(rows)}`),
  'UTF-16': (rows) => Buffer.from(`\ufeff${text(rows, { delimiter: '\t', newline: '\r\n' })}`, 'utf16le'),
  'UTF-16 without a mark': (rows) => Buffer.from(text(rows), 'utf16le'),
  'big-endian UTF-16': (rows) => Buffer.from(`\ufeff${text(rows)}`, 'utf16le').swap16(),
  'big-endian UTF-16 without a mark': (rows) => Buffer.from(text(rows), 'utf16le').swap16(),
  'mixed line ends': (rows) =>
    utf8(
      text(rows)
        .replace(/\n/g, (_, place) => ['\r', '\r\n', '\n'][place % 3])
        .trimEnd(),
    ),
  'title lines': (rows) => utf8(`Clinic export, spring\nPrinted,2026-03-01\n\n${text(rows)}`),
  'a padded title': (rows) =>
    utf8(
      text([rows[0].map((_, j) => (j === 0 ? 'Report' : '')), rows[0].map(() => ''), ...rows], {
        delimiter: ';',
      }),
    ),
  'a sep line': (rows) => utf8(`sep=^\r\n${text(rows, { delimiter: '^' })}`),
  'blank rows': (rows) =>
    utf8(
      `\n${text(rows.flatMap((row, i) => (i % 7 === 3 ? [[''], row.map(() => ''), ['  '], row] : [row])))},,\n\n\x1a`,
    ),
  'trailing separators': (rows) => utf8(text(rows.map((row) => [...row, '']))),
  'trailing separators below the header': (rows) =>
    utf8(text(rows.map((row, i) => (i > 0 ? [...row, ''] : row)))),
  "R's write.csv": (rows) =>
    utf8(
      text(
        mapBody(rows, (cell) => cell ?? 'NA').map((row, i) => [i ? String(i) : '', ...row]),
        { quotes: (cell) => typeof cell === 'string' },
      ),
    ),
  "R's write.table": (rows) =>
    utf8(
      text(
        rows.map((row, i) => (i ? [String(i), ...row] : row)),
        { delimiter: '\t', quotes: (cell) => typeof cell === 'string' },
      ),
    ),
  'spellings of missing': (rows) =>
    utf8(
      text(
        mapBody(
          rows,
          (cell, i) => cell ?? ['NA', 'n/a', '#N/A', 'NULL', '?', '.', 'NaN', '\\N', '<NA>'][i % 9],
        ),
      ),
    ),
  'other case, spaces and order': (rows) =>
    utf8(
      text(
        rows.map((row) =>
          row
            .map((cell) =>
              typeof cell === 'string' ? ` ${cell.toUpperCase().normalize('NFD')}\u00a0` : cell,
            )
            .toReversed(),
        ),
      ),
    ),
  gzip: (rows) => gzipSync(text(rows)),
  'gzip in two members': (rows) =>
    Buffer.concat([rows.slice(0, 5), rows.slice(5)].map((part) => gzipSync(text(part)))),
  Excel: (rows) => workbook({ Data: rows }),
  'Excel with notes, a title and a margin': (rows) =>
    workbook({
      Notes: [['Exported'], ['by the clinic']],
      Data: [['Report'], [], ...rows.map((row) => [null, ...row])],
    }),
  Parquet: (rows) => parquet(rows, { rowGroupSize: 16 }),
  'Parquet with gzip': (rows) => parquet(rows, { codec: 'GZIP', compressors: { GZIP: gzipSync } }),
  'JSON records': (rows) => utf8(JSON.stringify(records(rows), null, 1)),
  'JSON in a wrapper': (rows) => utf8(JSON.stringify({ count: rows.length, data: records(rows) })),
  'JSON rows': (rows) => utf8(JSON.stringify(rows)),
  'JSON columns': ([header, ...rows]) =>
    utf8(JSON.stringify(Object.fromEntries(header.map((name, j) => [name, rows.map((row) => row[j])])))),
  "pandas' JSON": ([header, ...rows]) =>
    utf8(
      JSON.stringify(Object.fromEntries(header.map((name, j) => [name, { ...rows.map((row) => row[j]) }]))),
    ),
  "pandas' split JSON": ([columns, ...data]) =>
    utf8(JSON.stringify({ columns, index: [...data.keys()], data })),
  "Python's JSON Lines, gzipped": (rows) =>
    gzipSync(
      records(rows)
        .map((record) => `${JSON.stringify(record).replaceAll(':null', ': NaN')}\r\n`)
        .join(''),
    ),
};
