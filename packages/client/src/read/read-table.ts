import { InputError, parseOptions } from '../../../core/src/entries/base.js';
import { isReader, nameKey, Table, type Cell, type Style } from '../../../core/src/entries/data.js';
import { decodeText, startsWith } from './bytes.js';
import { readDelimited } from './delimited.js';
import { fixedRows } from './fixed-rules.js';
import { isBlank } from './header.js';
import { looksLikeJson, readJson, withoutNested } from './json.js';
import { ROW_NAMES, ROW_NAMES_AS } from './layout.js';
import { badFile, checkShape, FILE_LIMITS, tooLarge } from './limits.js';
import { cellNotices } from './notices.js';
import {
  readOptionsSchema,
  type ParquetDecoder,
  type RawTable,
  type Reading,
  type ReadOptions,
  type Source,
} from './options.js';
import { gunzip } from './stream/chunks.js';
import { withoutTotals } from './totals.js';

export const GZIP = '\x1f\x8b';

export function openSource(options: ReadOptions, fallbackName: string): Source {
  const checked = parseOptions(readOptionsSchema, { ...options });
  return {
    name: checked.name ?? fallbackName,
    options: checked,
    reading: { format: 'text' },
    guesses: {},
    notice: (message) => checked.onNotice?.(message),
  };
}

export function styleOf({ options, reading: { format, delimiter } }: Source): Style {
  const { decimal, percent, notNa, matchCase } = options;
  const sure =
    format === 'json' || format === 'parquet' || delimiter === ',' || (format === 'text' && !delimiter);
  const lonePoint = sure ? 'decimal' : delimiter === ';' ? 'doubtful' : 'doubtful-among-integers';
  return { decimal, percent, notNa, matchCase, lonePoint, na: options.na?.map(String) };
}

/** How text is read where no file's form suggests anything. */
export function styleFor(options: ReadOptions): Style {
  return styleOf(openSource(options, ''));
}

/** pandas repeats its numbers after joining two frames. */
function areRowNames(cells: readonly Cell[]): boolean {
  const distinct = new Set(cells).size;
  return (
    distinct === cells.length ||
    (String(cells[0]) === '0' &&
      20 * distinct > cells.length &&
      distinct > 2 &&
      cells.every((cell) => /^\d+$/.test(String(cell))))
  );
}

/** Checks the names, and sets row names aside. A column with neither a name nor a value is a trailing separator's. */
function namedColumns(
  { columns, place }: RawTable,
  source: Source,
): { named: RawTable['columns']; aside: RawTable['columns'] } {
  const [named, aside]: RawTable['columns'][] = [[], []];
  const places = new Map<string, number>();
  columns.forEach(([spelt, cells], j) => {
    const name = spelt.trim().normalize('NFC');
    const scanned = isReader(cells);
    if (nameKey(name) === '' && (scanned ? cells.blank : cells.every(isBlank))) return;
    const leading = named.length === 0 || name.startsWith('__');
    if (leading && columns.length > 1 && ROW_NAMES.test(name) && areRowNames(scanned ? cells.first : cells)) {
      source.notice(`In ${source.name}, column ${j + 1} holds row names, and is left out.`);
      return void aside.push([ROW_NAMES_AS, cells]);
    }
    if (nameKey(name) === '') throw badFile(place, `column ${j + 1} has no name. Name it, or remove it`);
    const earlier = places.get(nameKey(name));
    if (earlier !== undefined)
      throw new InputError(
        'bad-data',
        `${place}: there are two columns named "${name}", numbers ${earlier + 1} and ${j + 1}. Rename one.`,
      );
    if (leading && columns.length > 1 && ROW_NAMES.test(name))
      (source.guesses.unsettled ??= []).push({
        column: name,
        fault: `${place}: only its cells decide that "${name}" holds no row names`,
      });
    places.set(nameKey(name), j);
    named.push([name, cells]);
  });
  if (named.length === 0) throw badFile(place, 'it has no columns');
  return { named, aside: places.has(ROW_NAMES_AS) ? [] : aside.slice(0, 1) };
}

export function toTable(raw: RawTable, source: Source): Table {
  // Delimited text was checked as it was split.
  const unchecked = source.reading.format === 'text' ? [] : (raw.columns as [string, Cell[]][]);
  checkShape(source.name, unchecked[0]?.[1].length ?? 0, unchecked.length);
  for (const [name, cells] of unchecked) {
    const long = cells.findIndex((cell) => typeof cell === 'string' && cell.length > FILE_LIMITS.cellLength);
    if (long >= 0) throw tooLarge(`${raw.locate(long)}, column "${name}"`, 'cellLength');
  }
  const { named, aside } = namedColumns(raw, source);
  const origin = { locate: raw.locate, style: styleOf(source), aside, frozen: true, guesses: source.guesses };
  const all = new Table(source.name, named, origin);
  const table = withoutTotals(all, source);
  source.guesses.rows = fixedRows(all, table.rowCount, raw, source);
  if (source.options.onNotice) cellNotices(table).forEach(source.notice);
  return table;
}

/** Settles the format of a text from its start. */
export function textFormat(text: string, source: Source): Reading['format'] {
  source.reading.format = source.options.format ?? (looksLikeJson(text) ? 'json' : 'text');
  if (source.reading.format !== 'json' && /^\s*<(\?xml|!doctype|html|table)/i.test(text.slice(0, 200)))
    throw badFile(source.name, 'it is a web page or XML. Save it as CSV or .xlsx');
  return source.reading.format;
}

function readText(text: string, source: Source): RawTable {
  return textFormat(text, source) === 'json'
    ? readJson(text.replace(/^\ufeff/, ''), source)
    : readDelimited(text, source);
}

export async function readBytes(
  packed: Uint8Array,
  source: Source,
  decodeParquet: ParquetDecoder,
): Promise<RawTable> {
  const { name, options, reading } = source;
  if (packed.length > FILE_LIMITS.bytes) throw tooLarge(name, 'bytes');
  const gzip = !reading.gzip && startsWith(packed, GZIP);
  if (gzip) reading.gzip = true;
  const bytes = gzip ? await gunzip(packed, name) : packed;
  if (startsWith(bytes, '\xd0\xcf\x11\xe0'))
    throw badFile(name, 'it is an old .xls workbook, or one with a password. Save it as .xlsx or CSV');
  const parquet = startsWith(bytes, 'PAR1') && (bytes[4] === 0x15 || startsWith(bytes.subarray(-4), 'PAR1'));
  const format =
    options.format ?? (startsWith(bytes, 'PK\x03\x04') ? 'excel' : parquet ? 'parquet' : undefined);
  reading.format = format;
  if (format === 'excel') return (await import('./excel.js')).readExcel(bytes, source);
  if (format === 'parquet')
    return {
      columns: withoutNested(await decodeParquet(bytes, name), source),
      place: name,
      locate: (row) => `${name}, row ${row + 1}`,
    };
  return readText(decodeText(bytes, source), source);
}

export type FileContent = Uint8Array | ArrayBuffer | Blob;

/** Reads a file of any form, and says how it was read. */
export async function readFileContent(
  content: FileContent,
  options: ReadOptions,
  decodeParquet: ParquetDecoder,
): Promise<{ table: Table; reading: Reading }> {
  const source = openSource(options, (content as { name?: string } | undefined)?.name ?? 'the file');
  if (content instanceof Blob && content.size > FILE_LIMITS.bytes) throw tooLarge(source.name, 'bytes');
  const held = content instanceof Blob ? await content.arrayBuffer() : content;
  if (!(held instanceof Uint8Array || held instanceof ArrayBuffer))
    throw new InputError('bad-data', "readTable takes a file's bytes or a Blob. For text, use parseCsv.");
  const raw = await readBytes(
    held instanceof Uint8Array ? held : new Uint8Array(held),
    source,
    decodeParquet,
  );
  return { table: toTable(raw, source), reading: source.reading };
}

/** `readTable` for delimited text that is already decoded. */
export function parseCsv(text: string, name = 'the CSV text', options: ReadOptions = {}): Table {
  const source = openSource(options, name);
  return toTable(readDelimited(text, source), source);
}
