import type { Table } from '../../../../core/src/entries/data.js';
import { decodeText, noticeWestern, startsWith } from '../bytes.js';
import type { ParquetDecoder, Reading, ReadOptions, Source } from '../options.js';
import { GZIP, openSource, readBytes, styleOf, textFormat, toTable } from '../read-table.js';
import { gather, gunzipped, peek, type Chunks } from './chunks.js';
import type { StoreOptions } from './column-store.js';

/** An old workbook, a new one, and Parquet. */
const NOT_TEXT = ['\xd0\xcf\x11\xe0', 'PK\x03\x04', 'PAR1'];
/** A smaller file is read whole. */
const STREAM_BYTES = 2 ** 20;

/** The start of a file as text, if that is delimited. */
function delimitedHead(head: Uint8Array, source: Source): string | undefined {
  const { format = 'text' } = source.options;
  if (format !== 'text' || NOT_TEXT.some((start) => startsWith(head, start))) return undefined;
  const held = { ...source, notice: (): void => undefined };
  const text = decodeText(head, held, true);
  return textFormat(text, source) === 'text' ? text : undefined;
}

export interface StreamOptions extends StoreOptions {
  decodeParquet: ParquetDecoder;
  /** The size from which delimited text is streamed. */
  streamBytes?: number;
}

/** As `readFileContent`. Long delimited text is never held whole, and its cells are not kept as they were written. */
export async function readFileStream(
  chunks: Chunks,
  options: ReadOptions,
  how: StreamOptions,
): Promise<{ table: Table; reading: Reading }> {
  const source = openSource(options, 'the file');
  const { streamBytes = STREAM_BYTES } = how;
  let { head, ended, all } = await peek(chunks, STREAM_BYTES);
  if (startsWith(head, GZIP)) {
    source.reading.gzip = true;
    ({ head, ended, all } = await peek(gunzipped(all, source.name), STREAM_BYTES));
  }
  const text =
    streamBytes === Infinity || (ended && head.length <= streamBytes)
      ? undefined
      : delimitedHead(head, source);
  if (text !== undefined && source.reading.encoding === 'windows-1252' && !source.options.encoding)
    noticeWestern(source);
  const raw =
    text === undefined
      ? await readBytes(await gather(all, source.name), source, how.decodeParquet)
      : await (await import('./delimited.js')).streamDelimited(all, text, source, () => styleOf(source), how);
  return { table: toTable(raw, source), reading: source.reading };
}
