import { InputError, suggest } from '../errors.js';
import { range } from '../linalg/vector.js';

/** Null and undefined are gaps. Text is read as a CSV cell is: as a number, a gap such as `NA`, or a level. */
export type Cell = number | string | boolean | null | undefined;

/** Named columns of equal length, as one site holds them. */
export class Table {
  /** Names the table in messages, and its site in a fit. */
  readonly name: string;
  readonly rowCount: number;
  readonly #columns: ReadonlyMap<string, ArrayLike<Cell>>;
  readonly #locate: (row: number) => string;

  /** @internal */
  constructor(
    name: string,
    columns: readonly (readonly [string, ArrayLike<Cell>])[],
    locate?: (row: number) => string,
  ) {
    this.name = name;
    this.rowCount = columns[0]?.[1].length ?? 0;
    this.#locate = locate ?? ((row) => `${name}, row ${row + 1}`);
    const named = new Map<string, ArrayLike<Cell>>();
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
  }

  /** From `{ age: [61, 47], smoker: ['no', 'yes'] }`. */
  static fromColumns(columns: Readonly<Record<string, ArrayLike<Cell>>>, name = 'the table'): Table {
    return new Table(name, Object.entries(columns));
  }

  /** From `[{ age: 61, smoker: 'no' }, ...]`. A key that a record lacks is a gap. */
  static fromRecords(records: readonly Readonly<Record<string, Cell>>[], name = 'the table'): Table {
    const names = new Set(records.flatMap((record) => Object.keys(record)));
    const cells = (key: string): Cell[] =>
      records.map((record) => (Object.hasOwn(record, key) ? record[key] : null));
    return new Table(
      name,
      [...names].map((key) => [key, cells(key)]),
    );
  }

  get columns(): string[] {
    return [...this.#columns.keys()];
  }

  /** @internal */
  has(column: string): boolean {
    return this.#columns.has(column);
  }

  /** @internal */
  cells(column: string): ArrayLike<Cell> {
    const cells = this.#columns.get(column);
    if (cells) return cells;
    throw new InputError(
      'unknown-column',
      `There is no column "${column}" in ${this.name}. ${suggest(column, this.columns)}`,
    );
  }

  /**
   * Where a row came from, for a message.
   * @internal
   */
  locate(row: number): string {
    return this.#locate(row);
  }

  /** @internal */
  pick(rows: readonly number[], name = this.name): Table {
    const columns = [...this.#columns].map(
      ([column, cells]) => [column, rows.map((row) => cells[row])] as const,
    );
    return new Table(name, columns, (row) => this.#locate(rows[row]));
  }

  /** @internal */
  filter(keep: (row: number) => boolean): Table {
    const rows = range(this.rowCount).filter(keep);
    return rows.length === this.rowCount ? this : this.pick(rows);
  }
}
