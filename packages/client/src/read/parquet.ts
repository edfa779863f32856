import { decompress as unzstd } from 'fzstd';
import {
  parquetMetadata,
  parquetRead,
  parquetSchema,
  snappyUncompress,
  type Compressors,
  type FileMetaData,
  type SchemaElement,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { InputError, range } from '../../../core/src/entries/base.js';
import { dateText } from '../../../core/src/entries/data.js';
import { checkShape, damagedParquet, FILE_LIMITS, tooLarge } from './limits.js';
import type { ParquetDecoder } from './options.js';

/** Each writes into a buffer of the size that the page declares. */
const CODECS: Compressors = {
  ...compressors,
  SNAPPY(input, length) {
    const output = new Uint8Array(length);
    snappyUncompress(input, output);
    return output;
  },
  ZSTD: (input, length) => unzstd(input, new Uint8Array(length)),
};

type Fields = Record<string, unknown>;

/** By a page's type in Thrift's PageHeader: the field that holds its own header, and how many integers that starts with. */
const PAGE_KINDS = new Map([
  [0, { field: 'field_5', integers: 4 }],
  [2, { field: 'field_7', integers: 2 }],
  [3, { field: 'field_8', integers: 6 }],
]);
const DICTIONARY = 2;

/** The reader would loop for ever on a length that is absent. */
function integersOf(fields: unknown, count: number): number[] {
  const values = range(count).map((i) => (fields as Fields | undefined)?.[`field_${i + 1}`]);
  if (values.every((value) => Number.isInteger(value) && Number(value) >= 0)) return values as number[];
  throw new Error('A page header is incomplete.');
}

/** The reader allocates what each page declares, so the pages are held to the limits and to the footer first. */
function checkPages(
  file: ArrayBuffer,
  { row_groups: groups }: FileMetaData,
  wanted: ReadonlySet<string>,
  name: string,
): void {
  let unpacked = 0;
  for (const { columns, num_rows: rows } of groups) {
    for (const { meta_data: chunk } of columns) {
      if (!chunk || !wanted.has(chunk.path_in_schema[0])) continue;
      const start = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
      const reader = { view: new DataView(file, start, Number(chunk.total_compressed_size)), offset: 0 };
      let values = 0;
      while (values < rows) {
        const page: Fields = deserializeTCompactProtocol(reader);
        const [type, size, packed] = integersOf(page, 3);
        const kind = PAGE_KINDS.get(type);
        const [count] = integersOf(kind && page[kind.field], kind?.integers ?? 1);
        if ((unpacked += size) > FILE_LIMITS.bytes) throw tooLarge(`${name}, once unpacked`, 'bytes');
        if (type === DICTIONARY ? count > 8 * size : (values += count) > rows)
          throw new Error('A page does not agree with the footer.');
        reader.offset += packed;
      }
    }
  }
}

/** A time of day or an interval would come as a bare count. */
function isPlain({
  repetition_type: repetition,
  converted_type: converted = 'UTF8',
  logical_type: logical,
}: SchemaElement): boolean {
  return repetition !== 'REPEATED' && !/^(TIME_|INTERVAL)/.test(converted) && logical?.type !== 'TIME';
}

function toCell(value: unknown): unknown {
  if (value instanceof Date) return dateText(value);
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  // NumPy has no other way to mark a gap.
  return Number.isNaN(value) ? null : value;
}

async function readColumns(
  file: ArrayBuffer,
  name: string,
  onProgress?: () => void,
): Promise<[string, unknown[]][]> {
  const metadata = parquetMetadata(file, { geoparquet: false });
  const fields = parquetSchema(metadata).children;
  const rows = metadata.row_groups.reduce((total, group) => total + Math.abs(Number(group.num_rows)), 0);
  checkShape(name, rows, fields.length);
  const flat = fields.filter(({ children, element }) => children.length === 0 && isPlain(element));
  const cells = new Map(flat.map(({ element }) => [element.name, new Array<unknown>(rows).fill(null)]));
  checkPages(file, metadata, new Set(cells.keys()), name);
  let read = 0;
  await parquetRead({
    file,
    metadata,
    columns: [...cells.keys()],
    compressors: CODECS,
    onChunk({ columnName, columnData, rowStart }) {
      const column = cells.get(columnName) ?? [];
      for (let i = 0; i < columnData.length && rowStart + i < rows; i++)
        column[rowStart + i] = toCell(columnData[i]);
      read += columnData.length;
      onProgress?.();
    },
  });
  if (read !== rows * cells.size || rows !== Number(metadata.num_rows))
    throw new Error('The pages do not hold every row.');
  // Any other column is not read. An empty list stands in for it.
  return fields.map(({ element }) => [element.name, cells.get(element.name) ?? [[]]]);
}

/** @param onProgress is called after each run of decoded cells. */
export function decodeParquet(
  bytes: Uint8Array,
  name: string,
  onProgress?: () => void,
): ReturnType<ParquetDecoder> {
  return readColumns(new Uint8Array(bytes).buffer, name, onProgress).catch((error: unknown) => {
    throw error instanceof InputError ? error : damagedParquet(name);
  });
}
