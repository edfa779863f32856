import { range } from '../../../../core/src/entries/base.js';
import { startMachine, type Machine } from '../../../../core/src/entries/math.js';
import { FILE_LIMITS } from '../limits.js';
import { CHUNK_CELLS, type ColumnStore } from './column-store.js';
import { BUFFER_BYTES, type TextBuffer } from './text-buffer.js';

/** The memory of packages/core/assembly/delimited.ts and decimal.ts, in bytes. What is never touched costs nothing. */
const [EXACT_POWERS, WHOLE_POWERS, LEADING_BITS, RECORDS] = [64, 256, 512, 2048];
const SLOTS = RECORDS + 16 * (FILE_LIMITS.columns + 2);
const ODD = SLOTS + 8 * CHUNK_CELLS;
const INPUT = ODD + 8 * CHUNK_CELLS;
const TEXT = INPUT + BUFFER_BYTES;
const MEMORY_BYTES = TEXT + BUFFER_BYTES;
const REACH = 64;
const SIGNS = { notZero: 1, small: 2, large: 4, lone: 8 };
const MARKS = { '.': 46, ',': 44, whole: 0, none: -1 };
/** None can be part of a number. */
const DELIMITERS = ',;\t| :';

/** 10^power, with its highest bit as the 64th. */
function leadingBits(power: number): bigint {
  const scaled = power < 0 ? (1n << 300n) / 10n ** BigInt(-power) : (10n ** BigInt(power)) << 64n;
  return scaled >> BigInt(scaled.toString(2).length - 64);
}

/** What {@link RowScanner.scan} read. */
export interface Run {
  rows: number;
  endsInGap: boolean;
}

/** The quick way through ordinary rows, and the memory that all rows pass through. */
export class RowScanner {
  readonly input: Uint8Array;
  readonly slots: Float64Array;
  readonly #machine?: Machine;

  static #spare?: RowScanner;

  /** Files are mostly read one after another, and can then share the memory. */
  static async with<T>(task: (scanner: RowScanner) => Promise<T>): Promise<T> {
    const scanner = RowScanner.#spare ?? new RowScanner();
    RowScanner.#spare = undefined;
    return task(scanner).finally(() => (RowScanner.#spare = scanner));
  }

  private constructor() {
    const machine = startMachine(MEMORY_BYTES);
    const buffer = machine?.buffer ?? new ArrayBuffer(TEXT);
    this.input = new Uint8Array(buffer, INPUT, BUFFER_BYTES);
    this.slots = new Float64Array(buffer, SLOTS, CHUNK_CELLS);
    this.#machine = machine;
    new Float64Array(buffer, EXACT_POWERS).set(range(23).map((power) => Number(`1e${power}`)));
    new BigUint64Array(buffer, WHOLE_POWERS, 9).set(range(9).map((power) => 10n ** BigInt(power)));
    new BigUint64Array(buffer, LEADING_BITS, 2 * REACH + 1).set(
      range(2 * REACH + 1).map((i) => leadingBits(i - REACH)),
    );
  }

  /**
   * Puts up to `most` rows in the store, without advancing it, and stops before one that is not ordinary.
   * `decode` gets the text of the cells that are no plain numbers, and all the bytes that were read.
   */
  scan(
    text: TextBuffer,
    store: ColumnStore,
    { delimiter, padding, most }: { delimiter: string; padding: number; most: number },
    decode: (odd: Uint8Array, all: Uint8Array) => string,
  ): Run {
    if (!this.#machine || !DELIMITERS.includes(delimiter)) return { rows: 0, endsInGap: false };
    const { routines, buffer } = this.#machine;
    const { scans, kept, chunks, filled } = store;
    const words = new Int32Array(buffer, 0, INPUT / 4);
    const records = words.subarray(RECORDS / 4, RECORDS / 4 + 4 * scans.length).fill(0);
    scans.forEach((scan, j) => (records[4 * j] = MARKS[kept[j] ? 'none' : scan.shortcut]));
    const rows = routines.scanRows(
      ...[
        INPUT + text.at,
        INPUT + text.end,
        Math.min(most, chunks.rows - filled),
        delimiter.charCodeAt(0),
        scans.length,
        padding,
      ],
      ...[FILE_LIMITS.cellLength, RECORDS, SLOTS + 8 * filled, 8 * chunks.rows, ODD, TEXT],
    );
    const [end, oddCells, endOfText, endsInGap] = words;
    if (rows === 0) return { rows, endsInGap: false };
    const first = chunks.length + filled;
    scans.forEach((scan, j) => {
      const [proofs, signs] = [records[4 * j + 1], records[4 * j + 2]];
      if (proofs > 0) scan.prove(records[4 * j] === MARKS[','] ? ',' : '.', first, proofs);
      if (signs & SIGNS.notZero) scan.firstPlain ??= first;
      scan.loneStored ||= (signs & SIGNS.lone) > 0;
      scan.smallIntegers ||= (signs & SIGNS.small) > 0;
      scan.largeIntegers ||= (signs & SIGNS.large) > 0;
    });
    const cells =
      oddCells > 0
        ? decode(new Uint8Array(buffer, TEXT, endOfText - TEXT), text.bytes.subarray(text.at, end - INPUT))
        : '';
    for (let k = ODD / 4, at = 0; k < ODD / 4 + 2 * oddCells; k += 2) {
      const next = cells.indexOf('\n', at);
      store.put(words[k + 1], words[k], cells.slice(at, next));
      at = next + 1;
    }
    text.at = end - INPUT;
    return { rows, endsInGap: endsInGap > 0 };
  }
}
