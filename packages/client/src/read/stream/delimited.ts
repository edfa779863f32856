import { range } from '../../../../core/src/entries/base.js';
import { PLAIN_NUMBER, type Style } from '../../../../core/src/entries/data.js';
import { startsWith } from '../bytes.js';
import { dialectOf, noteOtherSplits } from '../delimited.js';
import { Layout } from '../layout.js';
import { checkShape, FILE_LIMITS, tooLarge } from '../limits.js';
import type { RawTable, Source } from '../options.js';
import { splitRecords, type Cursor, type Row } from '../records.js';
import { ColumnStore, type StoreOptions } from './column-store.js';
import { asciiCompatible, partDecoder } from './decoding.js';
import { RowScanner } from './row-scanner.js';
import { TextBuffer } from './text-buffer.js';

/** Where names are numbers, the header passes for a row of data. Finds it among the rows that were just put in the store. */
function headerFinder(names: readonly string[], store: ColumnStore): (rows: number) => number | undefined {
  const numbered = range(names.length).filter((j) => PLAIN_NUMBER.test(names[j]));
  const holdsName = (j: number, row: number): boolean => {
    const slot = store.slots[j * store.chunks.rows + store.filled + row];
    return PLAIN_NUMBER.test(names[j]) ? slot === Number(names[j]) : !(Math.abs(slot) <= 1e300);
  };
  return (rows) =>
    numbered.length === 0
      ? undefined
      : range(rows).find(
          (row) => numbered.every((j) => holdsName(j, row)) && names.every((_, j) => holdsName(j, row)),
        );
}

async function streamWith(
  scanner: RowScanner,
  chunks: AsyncIterable<Uint8Array>,
  head: string,
  source: Source,
  styleOf: () => Style,
  options: StoreOptions,
): Promise<RawTable> {
  const { name, reading } = source;
  const placeOf = (line: number): string => `${name}, line ${line}`;
  const text = new TextBuffer(asciiCompatible(chunks, source), scanner.input);
  const cursor: Cursor = { line: 1, inTitles: true };
  await text.fill(placeOf(1));
  const marked = startsWith(text.bytes, '\xef\xbb\xbf');
  if (marked) text.at = 3;
  const decode = partDecoder(source, !marked && !source.options.encoding && !/[^\0-\x7f]/.test(head));
  const dialect = dialectOf(head, source);
  const { delimiter, skipped, declared } = dialect;

  /** Null for a line without a row, and undefined if more text is needed. */
  const nextRow = (): Row | null | undefined => {
    const { line } = cursor;
    for (let lines = 1; text.at < text.end; lines *= 4) {
      const end = text.afterLines(lines);
      const bytes = text.bytes.subarray(text.at, end);
      try {
        cursor.unclosed = false;
        const [row = null] = splitRecords(decode(bytes, bytes, line), delimiter, name, skipped, cursor);
        text.at = lines === 1 ? end : text.afterLines(cursor.line - line);
        return row;
      } catch (error) {
        if (!cursor.unclosed || (end === text.end && text.done)) throw error;
        if (end === text.end) break;
      }
    }
    return undefined;
  };
  let first = nextRow();
  for (; !first && !(first === undefined && text.done); first = nextRow())
    if (first === undefined) await text.fill(placeOf(cursor.line));
  function* bufferedRows(): Generator<Row> {
    for (let row = first; row !== undefined; row = nextRow()) if (row) yield row;
  }

  const layout = new Layout(bufferedRows(), source, placeOf);
  const { names, sample, place } = layout;
  checkShape(name, 0, names.length);
  noteOtherSplits(head, dialect, source);
  if (names.length === 1 && !declared) reading.delimiter = undefined;
  const store = new ColumnStore(names, styleOf(), scanner.slots, options);
  const push = store.push.bind(store);
  for (const row of sample) layout.add(row, push);
  const skips = (source.options.skipLines ?? []).toSorted((a, b) => a - b);
  const padding = (sample.at(0)?.cells.length ?? 0) - names.length;
  const findHeader = headerFinder(names, store);

  const scanRows = (): boolean => {
    const { line } = cursor;
    if (names.length === 1 || padding < 0) return false;
    const most = (skips.find((skip) => skip >= line) ?? Infinity) - line;
    const { rows, endsInGap } = scanner.scan(text, store, { delimiter, padding, most }, (odd, all) =>
      decode(odd, all, line),
    );
    if (rows === 0) return false;
    const repeated = findHeader(rows);
    if (repeated !== undefined) throw layout.repeatedHeader(line + repeated);
    layout.addRun(line, rows, endsInGap);
    store.advance(rows);
    cursor.line += rows;
    return true;
  };
  for (;;) {
    while (text.at < text.end) {
      if (scanRows()) continue;
      const row = nextRow();
      if (row === undefined) break;
      if (row) layout.add(row, push);
    }
    if (!options.shelf.spills) checkShape(placeOf(cursor.line), layout.rows, names.length);
    else if (layout.rows > FILE_LIMITS.spilledRows) throw tooLarge(name, 'spilledRows');
    if (text.done) return { ...layout.finish(), columns: store.finish(sample), place };
    await text.fill(placeOf(cursor.line));
  }
}

/**
 * Reads delimited text once, a megabyte at a time, as `readDelimited` reads it whole.
 *
 * @param head the start of the text, from which its encoding was settled.
 */
export function streamDelimited(
  chunks: AsyncIterable<Uint8Array>,
  head: string,
  source: Source,
  styleOf: () => Style,
  options: StoreOptions,
): Promise<RawTable> {
  return RowScanner.with((scanner) => streamWith(scanner, chunks, head, source, styleOf, options));
}
