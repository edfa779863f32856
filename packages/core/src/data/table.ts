import { InputError, suggest } from '../base/errors.js';
import {
  inPoints,
  pickColumn,
  type Cell,
  type Column,
  type ColumnSpec,
  type Style,
  type Surroundings,
} from './column.js';
import { nameFinder } from './names.js';
import type { DecimalMark } from './numbers.js';
import { recordKeys, type RecordKeys } from './record-keys.js';
import type { ScanRules } from './scan.js';
import { pieces, rowsWhere } from './series/series.js';
import { marksOfCells, parseColumn } from './settle.js';

/** A column whose cells are not held as they were written. */
export interface ColumnReader {
  readonly length: number;
  read(around: Surroundings): Column;
  /** The decimal marks that it proves. */
  marks?(rules: ScanRules): readonly DecimalMark[];
  cells?(): ArrayLike<Cell>;
}

export type Cells = ArrayLike<Cell> | ColumnReader;
type Columns = readonly (readonly [string, Cells])[];

export function isReader(cells: Cells): cells is ColumnReader {
  return typeof (cells as Partial<ColumnReader>).read === 'function';
}

/** The rules for one column of a table. `find` gives the table's own spelling of a name. */
export function rulesFor(
  column: string,
  style: Style,
  find: (name: string) => string | undefined,
): ScanRules {
  const own = (entry: string): string[] => {
    const split = entry.lastIndexOf('=');
    return split < 0 || find(entry.slice(0, split)) === column ? [entry.slice(split + 1).trim()] : [];
  };
  return { style, na: style.na?.flatMap(own) ?? [], hundredths: style.percent !== 'points' };
}

/** Where a table came from. */
interface Origin {
  locate?: (row: number) => string;
  style?: Style;
  /** Columns that no fit considers, such as row names. */
  aside?: Columns;
  /** Whether nobody else holds the cells, so that what was read from them stays true. */
  frozen?: boolean;
  guesses?: Guesses;
  /** Leaves out the rows with a gap in any of these columns, where that can be done without reading them. */
  complete?: (columns: readonly string[]) => Table;
  /** Reads these columns afresh, with a gap at each cell that does not fit. */
  alone?: (specs: readonly ColumnSpec[]) => Table;
}

/** Named columns of equal length, as one site holds them. */
export class Table {
  /** Names the table in messages, and its site in a fit. */
  readonly name: string;
  readonly rowCount: number;
  readonly #columns: ReadonlyMap<string, Cells>;
  readonly #origin: Origin;
  readonly #find: (name: string) => string | undefined;
  readonly #read = new Map<string, Column>();
  #marks?: DecimalMark[];

  /** @internal */
  constructor(name: string, columns: Columns, origin: Origin = {}) {
    this.name = name;
    this.rowCount = columns[0]?.[1].length ?? 0;
    this.#origin = origin;
    const named = new Map<string, Cells>();
    for (const [column, cells] of columns) {
      if (named.has(column))
        throw new InputError('bad-data', `${name} has two columns named "${column}". Rename one.`);
      if (typeof cells !== 'object' || typeof cells?.length !== 'number') {
        throw new InputError('bad-data', `In ${name}, column "${column}" is not an array.`);
      }
      if (cells.length !== this.rowCount) {
        throw new InputError(
          'bad-data',
          `In ${name}, "${columns[0][0]}" has ${this.rowCount} rows but "${column}" has ${cells.length}. ` +
            'All columns need the same length.',
        );
      }
      named.set(column, cells);
    }
    this.#columns = named;
    this.#find = nameFinder(named);
  }

  /** From `{ age: [61, 47], smoker: ['no', 'yes'] }`. */
  static fromColumns(columns: Readonly<Record<string, ArrayLike<Cell>>>, name = 'the table'): Table {
    return new Table(name, Object.entries(columns));
  }

  /** From `[{ age: 61, smoker: 'no' }, ...]`. A key that a record lacks is a gap. */
  static fromRecords(records: readonly Readonly<Record<string, Cell>>[], name = 'the table'): Table {
    const keys = recordKeys(records);
    const cells = (key: string): Cell[] =>
      records.map((record) => (Object.hasOwn(record, key) ? record[key] : null));
    return new Table(
      name,
      [...keys.keys()].map((key) => [key, cells(key)]),
      { guesses: { keys } },
    );
  }

  get columns(): string[] {
    return [...this.#columns.keys()];
  }

  /** @internal */
  get allColumns(): string[] {
    return [...(this.#origin.aside ?? []).map(([name]) => name), ...this.columns];
  }

  /** @internal */
  get style(): Style {
    return this.#origin.style ?? {};
  }

  /** @internal */
  get guesses(): Guesses {
    return this.#origin.guesses ?? {};
  }

  /**
   * Names match whatever their case, spacing and Unicode form.
   * @internal
   */
  has(column: string): boolean {
    return this.#find(column) !== undefined;
  }

  /** @internal */
  cells(column: string): ArrayLike<Cell> {
    const held = this.#held(column);
    const cells = isReader(held) ? held.cells?.() : held;
    if (cells) return cells;
    throw new InputError(
      'bad-option',
      `The cells of "${column}" in ${this.name} are not kept as they were written.`,
    );
  }

  #held(column: string): Cells {
    const cells =
      this.#columns.get(this.#find(column) ?? column) ??
      this.#origin.aside?.find(([name]) => name === column)?.[1];
    if (cells) return cells;
    throw new InputError(
      'unknown-column',
      `There is no column "${column}" in ${this.name}. ${suggest(column, this.allColumns)}`,
    );
  }

  /**
   * What the cells mean. The caller must not change it.
   * @internal
   */
  column(name: string): Column {
    const own = this.#find(name) ?? name;
    const known = this.#read.get(own);
    if (known) return known;
    const [cells, around] = [this.#held(own), this.#surroundings(own)];
    let column = isReader(cells) ? cells.read(around) : parseColumn(cells, around);
    if (!column.inPoints && this.style.inPoints?.some((listed) => this.#find(listed) === own))
      column = inPoints(column);
    this.#read.set(own, column);
    return column;
  }

  /**
   * Where a row came from, for a message.
   * @internal
   */
  locate(row: number): string {
    return this.#origin.locate?.(row) ?? `${this.name}, row ${row + 1}`;
  }

  /**
   * The entries COLUMN=VALUE among the missing values whose column the table lacks.
   * @internal
   */
  unmatchedNa(): string[] {
    return (this.style.na ?? []).filter(
      (entry) => entry.includes('=') && !this.has(entry.slice(0, entry.lastIndexOf('='))),
    );
  }

  /** @internal */
  restyled(changes: Style): Table {
    return new Table(this.name, [...this.#columns], {
      ...this.#origin,
      style: { ...this.style, ...changes },
    });
  }

  /**
   * The table as it is now, with these values also missing. Its holder may have changed the arrays since it was last read.
   * @internal
   */
  current(na: readonly (string | number)[] = []): Table {
    const { na: own = [] } = this.style;
    const more = na.map(String).filter((entry) => !own.includes(entry));
    return this.#origin.frozen && more.length === 0 ? this : this.restyled({ na: [...own, ...more] });
  }

  /**
   * Read afresh, as if the file ended there.
   * @internal
   */
  firstRows(count: number): Table {
    const rows = rowsWhere(count, () => true);
    const cut = (columns: Columns): Columns =>
      columns.map(([name, cells]) => [
        name,
        isReader(cells) ? this.#picker(name, rows) : Array.from(cells).slice(0, count),
      ]);
    return new Table(this.name, cut([...this.#columns]), {
      ...this.#origin,
      aside: cut(this.#origin.aside ?? []),
    });
  }

  /**
   * The rows must ascend.
   * @internal
   */
  pick(rows: ArrayLike<number>, name = this.name): Table {
    const columns = this.columns.map((column) => [column, this.#picker(column, rows)] as const);
    return new Table(name, columns, {
      locate: (row) => this.locate(rows[row]),
      style: this.style,
      frozen: true,
    });
  }

  /** @internal */
  filter(keep: (row: number) => boolean): Table {
    const rows = rowsWhere(this.rowCount, keep);
    return rows.length === this.rowCount ? this : this.pick(rows);
  }

  /**
   * Without the rows that have a gap in any of these columns.
   * @internal
   */
  complete(columns: readonly string[]): Table {
    const gapped = columns.filter((name) => this.column(name).present < this.rowCount);
    if (gapped.length === 0) return this;
    if (this.#origin.complete) return this.#origin.complete(gapped);
    const incomplete = new Uint8Array(this.rowCount);
    for (const name of gapped) {
      for (const [slots, start] of pieces(this.column(name).slots)) {
        for (let i = 0; i < slots.length; i++) if (Number.isNaN(slots[i])) incomplete[start + i] = 1;
      }
    }
    return this.filter((row) => incomplete[row] === 0);
  }

  /**
   * For a private fit. A database's rows keep coming, so none of them may stop it.
   * @internal
   */
  alone(specs: readonly ColumnSpec[]): Table {
    return this.#origin.alone?.(specs) ?? this;
  }

  #picker(name: string, rows: ArrayLike<number>): ColumnReader {
    return {
      length: rows.length,
      read: () => pickColumn(this.column(name), rows),
      cells: () => {
        const cells = this.cells(name);
        return Array.from(rows, (row) => cells[row]);
      },
    };
  }

  #surroundings(column: string): Surroundings {
    const { style, na, hundredths } = rulesFor(column, this.style, this.#find);
    return {
      style,
      na,
      hundredths,
      locate: (row) => this.locate(row),
      marks: () =>
        (this.#marks ??= [...this.#columns].flatMap(([name, cells]) => {
          const rules = rulesFor(name, this.style, this.#find);
          return isReader(cells) ? (cells.marks?.(rules) ?? []) : marksOfCells(cells, rules);
        })),
    };
  }
}

/** The rows by fixed rules: every line below the header that has a cell for each column. */
export interface FixedRows {
  /** Why the table has other rows, and the flag that would make them agree. */
  fault: string;
  /** With any row of totals. */
  table: Table;
  /** For each row of empty cells, how many of the table's rows come before it. */
  empty: readonly number[];
  /** Whether the last row is to be left out. */
  dropLast: boolean;
}

/** A fault is a message for the file's holder. */
export interface Guesses {
  /** Earlier lines, and other splits of the header's, that could have named the columns. */
  rivals?: { names: readonly string[]; fault: string }[];
  /** One row could change how all are read, and no fixed rule says how else to read them. */
  ambiguity?: string;
  /** Columns that one row could bring in or take out. */
  unsettled?: { column: string; fault: string }[];
  keys?: RecordKeys;
  rows?: FixedRows;
}
