import {
  ColumnScan,
  nameFinder,
  PIECE_ROWS,
  provenMarks,
  rulesFor,
  settleColumn,
  settleMark,
  ShelvedSeries,
  type Cell,
  type Chunks,
  type Column,
  type DecimalMark,
  type ScanLimits,
  type Shelf,
  type Style,
  type Surroundings,
} from '../../../../core/src/entries/data.js';
import { clamp } from '../../../../core/src/entries/math.js';
import { isBlank } from '../header.js';
import { ROW_NAMES } from '../layout.js';
import type { RawTable, ScannedCells } from '../options.js';
import type { Row } from '../records.js';
import { marksTotal } from '../totals.js';

export const CHUNK_CELLS = 2 ** 21;

const NO_CELLS: readonly Cell[] = [];
const LIMITS = { words: 4096, numerals: { open: 1024, settled: 128 }, telling: marksTotal };

export interface StoreOptions {
  shelf: Shelf;
  /** Columns whose cells are kept in memory as they were written. */
  verbatim?: (name: string) => boolean;
}

/** Gathers rows into chunks of slots, and shelves each chunk when it is full. */
export class ColumnStore {
  readonly scans: ColumnScan[];
  /** By column, for those that keep their cells. */
  readonly kept: (Cell[] | undefined)[];
  /** The chunk that is being filled, a column after the other. */
  readonly slots: Float64Array;
  readonly chunks: Chunks;
  /** The rows in it. */
  filled = 0;
  readonly #names: readonly string[];
  readonly #shelf: Shelf;
  /** As they were when they were first needed in this chunk. */
  #marks?: DecimalMark[];

  constructor(
    spelt: readonly string[],
    style: Style,
    slots: Float64Array,
    { shelf, verbatim }: StoreOptions,
  ) {
    const names = spelt.map((name) => name.normalize('NFC'));
    const find = nameFinder(names);
    const shared = style.na?.length ? undefined : rulesFor('', style, find);
    const marks = (): DecimalMark[] => (this.#marks ??= this.scans.flatMap(provenMarks));
    const limits: ScanLimits = {
      ...LIMITS,
      likelyMark: (scan) => (settleMark(scan, { style, marks }) === ',' ? ',' : '.'),
    };
    this.scans = names.map((name) => new ColumnScan(shared ?? rulesFor(name, style, find), limits));
    this.kept = names.map((name) => (verbatim?.(name) ? [] : undefined));
    this.slots = slots;
    this.chunks = {
      rows: clamp(Math.floor(CHUNK_CELLS / names.length), 1, PIECE_ROWS),
      length: 0,
      places: [],
    };
    this.#names = spelt;
    this.#shelf = shelf;
  }

  /** `ahead` is how far the cell's row lies beyond those that are filled. */
  put(column: number, ahead: number, cell: Cell): void {
    const [row, kept] = [this.filled + ahead, this.kept[column]];
    if (kept) kept.push(cell);
    else this.slots[column * this.chunks.rows + row] = this.scans[column].add(cell, this.chunks.length + row);
  }

  push(cells: readonly Cell[]): void {
    for (let column = 0; column < this.scans.length; column++) this.put(column, 0, cells[column]);
    this.advance(1);
  }

  advance(rows: number): void {
    if ((this.filled += rows) === this.chunks.rows) this.#flush();
  }

  finish(sample: readonly Row[]): RawTable['columns'] {
    if (this.filled > 0) this.#flush();
    return this.#names.map((name, j) => [
      name,
      this.kept[j] ??
        new Scanned(
          this.scans[j],
          new ShelvedSeries(this.#shelf, this.chunks, j),
          ROW_NAMES.test(name) ? sample.map(({ cells }) => cells[j]) : NO_CELLS,
        ),
    ]);
  }

  #flush(): void {
    const { slots, filled, chunks, scans } = this;
    scans.forEach((scan, j) => {
      if (filled < chunks.rows) slots.copyWithin(j * filled, j * chunks.rows, j * chunks.rows + filled);
      scan.absorb(slots, j * filled, (j + 1) * filled);
    });
    chunks.places.push(this.#shelf.put(slots.subarray(0, scans.length * filled), chunks.rows));
    chunks.length += filled;
    this.#marks = undefined;
    this.filled = 0;
  }
}

class Scanned implements ScannedCells {
  readonly first: readonly Cell[];
  readonly blank: boolean;
  readonly #slots: ShelvedSeries;
  readonly #na: readonly string[];
  readonly #marks: readonly DecimalMark[];
  /** The scan is let go once it is settled, since a wide table has very many. */
  #state: ColumnScan | Column;

  constructor(scan: ColumnScan, slots: ShelvedSeries, first: readonly Cell[]) {
    this.first = first;
    this.blank = scan.summary.count === 0 && scan.entries.length === 0 && first.every(isBlank);
    this.#slots = slots;
    this.#na = scan.rules.na;
    this.#marks = provenMarks(scan);
    this.#state = scan;
  }

  get length(): number {
    return this.#slots.length;
  }

  read(around: Surroundings): Column {
    if (around.na.some((value) => !this.#na.includes(value)))
      throw new Error('The missing values of a long file must be given when it is read.');
    if (this.#state instanceof ColumnScan) this.#state = settleColumn(this.#state, this.#slots, around);
    return this.#state;
  }

  marks(): readonly DecimalMark[] {
    return this.#marks;
  }
}
