import { decompress as unzstd } from 'fzstd';
import {
  parquetMetadata,
  parquetRead,
  parquetSchema,
  snappyUncompress,
  type Compressors,
  type FileMetaData,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { dateText } from '../../../core/src/data/words.js';
import { InputError } from '../../../core/src/errors.js';
import { withoutNested } from './json.js';
import { badFile, checkShape, FILE_LIMITS, tooLarge } from './limits.js';
import type { RawTable, Source } from './options.js';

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

/** The fields of Thrift's PageHeader: the two sizes, then the headers of a data page, a dictionary and a version 2 page. */
type PageHeader = Record<'field_2' | 'field_3', number> &
  Partial<Record<'field_5' | 'field_7' | 'field_8', { field_1: number }>>;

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
        const page = deserializeTCompactProtocol(reader) as unknown as PageHeader;
        const [count, entries] = [(page.field_5 ?? page.field_8)?.field_1 ?? 0, page.field_7?.field_1 ?? 0];
        if ((unpacked += page.field_2) > FILE_LIMITS.bytes) throw tooLarge(`${name}, once unpacked`, 'bytes');
        if (
          !(Math.min(page.field_2, page.field_3, count) >= 0) ||
          (values += count) > rows ||
          entries > 8 * page.field_2
        )
          throw new Error('A page does not agree with the footer.');
        reader.offset += page.field_3;
      }
    }
  }
}

function toCell(value: unknown): unknown {
  if (value instanceof Date) return dateText(value);
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  // NumPy has no other way to mark a gap.
  return Number.isNaN(value) ? null : value;
}

async function readColumns(file: ArrayBuffer, { name }: Source): Promise<[string, unknown[]][]> {
  const metadata = parquetMetadata(file);
  const fields = parquetSchema(metadata).children;
  const rows = metadata.row_groups.reduce((total, group) => total + Math.abs(Number(group.num_rows)), 0);
  checkShape(name, rows, fields.length);
  const flat = fields.filter(
    ({ children, element }) => children.length === 0 && element.repetition_type !== 'REPEATED',
  );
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
    },
  });
  if (read !== rows * cells.size || rows !== Number(metadata.num_rows))
    throw new Error('The pages do not hold every row.');
  // A nested column is not read. An empty list stands in for it.
  return fields.map(({ element }) => [element.name, cells.get(element.name) ?? [[]]]);
}

export async function readParquet(bytes: Uint8Array, source: Source): Promise<RawTable> {
  const { name } = source;
  const columns = await readColumns(new Uint8Array(bytes).buffer, source).catch((error: unknown) => {
    throw error instanceof InputError
      ? error
      : badFile(name, 'the Parquet file is cut short, damaged, encrypted or of a kind that cannot be read');
  });
  return { columns: withoutNested(columns, source), place: name, locate: (row) => `${name}, row ${row + 1}` };
}
