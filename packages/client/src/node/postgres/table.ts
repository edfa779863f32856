import { InputError, listNames } from '../../../../core/src/entries/base.js';
import {
  nameFinder,
  rulesFor,
  Table,
  type Column,
  type ColumnReader,
  type ColumnSpec,
  type Series,
} from '../../../../core/src/entries/data.js';
import type { DatabaseAddress } from '../../site/site-data.js';
import { SpillShelf } from '../spill.js';
import { columnOf, readingAlone, type Wanted } from './alone.js';
import { numberColumns, textColumn } from './columns.js';
import { streamColumns } from './cursor.js';
import { fieldOf, orderOf, rowHash, type Field } from './fields.js';
import { Relation } from './relation.js';
import { Session, type Recovery } from './session.js';
import { expressionOf, SqlWarehouse, type DatabaseSeries } from './warehouse.js';

/** A table or a query, in one snapshot. */
export class DatabaseTable {
  readonly table: Table;
  readonly relation: Relation;
  readonly fields: Field[];
  readonly #address: DatabaseAddress;
  readonly #notice: (message: string) => void;
  readonly #shelf = new SpillShelf();

  /** @param only the columns that may be read. If one is lacking all are listed, so that the error can suggest a name. */
  constructor(
    address: DatabaseAddress,
    only: readonly string[] | undefined,
    notice: (message: string) => void,
    recovery?: Recovery,
  ) {
    const session = new Session(address, notice, recovery);
    try {
      this.#address = address;
      this.#notice = notice;
      this.relation = Relation.find(session, address, notice);
      const encoding = String(session.run('SHOW server_encoding').rows);
      const all = session
        .run(this.relation.select('*', 'LIMIT 0'))
        .fields.map((field) => fieldOf(field, encoding));
      const wanted = only?.map(nameFinder(all.map(({ name }) => name)));
      this.fields =
        !wanted || wanted.includes(undefined) ? all : all.filter(({ name }) => wanted.includes(name));
      if (all.length === 0) throw new InputError('bad-file', `${address.name} has no columns.`);
      // SQL cannot name either of two namesakes, for which the table has a clearer error.
      const named = this.fields.filter(({ name }) => all.filter((other) => other.name === name).length === 1);
      this.table = this.#tableOf(
        this.relation,
        this.relation.anchor(named.length > 0 ? rowHash(named) : '0'),
      );
    } catch (error) {
      session.close();
      throw error;
    }
  }

  /** Null where the column has a gap. */
  static expression(table: Table, column: string): string {
    return expressionOf((table.column(column).slots as DatabaseSeries).form);
  }

  /** Streams columns as a private job reads them. Only a lost connection or a missing column can stop it. */
  encodeAlone(specs: readonly ColumnSpec[]): Series[] {
    const reading = readingAlone(this.#wanted(specs), this.#address.style);
    return streamColumns(this.relation, reading, orderOf(this.fields), this.table.rowCount, this.#shelf);
  }

  close(): void {
    this.relation.session.close();
    this.#shelf.close();
  }

  #wanted(specs: readonly ColumnSpec[]): Wanted[] {
    const fields = new Map(this.fields.map((field) => [field.name, field]));
    const find = nameFinder(fields);
    return specs.map((spec) => {
      const field = fields.get(find(spec.name) ?? spec.name);
      if (!field)
        throw new InputError('unknown-column', `There is no column "${spec.name}" in ${this.#address.name}.`);
      return { field, spec, na: rulesFor(field.name, this.#address.style, find).na };
    });
  }

  /** The table for a private fit. What it says rests on the columns' types, and on no row. */
  #alone(specs: readonly ColumnSpec[]): Table {
    const [{ table }, wanted] = [this, this.#wanted(specs)];
    const asNumbers = (kind: Field['kind']): string[] =>
      wanted.filter(({ field, spec }) => field.kind === kind && !spec.levels).map(({ spec }) => spec.name);
    const [[date], texts] = [asNumbers('date'), asNumbers('text')];
    if (date !== undefined)
      throw new InputError(
        'bad-data',
        `"${date}" in ${table.name} holds dates or times. Exclude it, or make a number of it in a --query.`,
      );
    if (texts.length > 0)
      this.#notice(
        `In ${table.name}, these are text without declared levels, so each cell that is no number is a gap: ${listNames(texts)}.`,
      );
    const columns = new Map(
      this.encodeAlone(specs).map((values, j) => [wanted[j].field.name, columnOf(values, specs[j].levels)]),
    );
    return new Table(
      table.name,
      table.columns.map((name) => [
        name,
        { length: table.rowCount, read: () => columns.get(name) ?? table.column(name) },
      ]),
      { style: table.style, frozen: true, locate: () => table.name },
    );
  }

  #tableOf(relation: Relation, length = relation.totals(['count(*)'])[0]): Table {
    const [{ fields }, { name, style }] = [this, this.#address];
    const warehouse = new SqlWarehouse(relation, length, orderOf(fields), this.#shelf, () =>
      table.columns.map((column) => table.column(column).slots),
    );
    const find = nameFinder(fields.map((field) => field.name));
    const numeric = fields.filter(({ kind }) => kind === 'number');
    let numbers: Column[] | undefined;
    const reader = (field: Field): ColumnReader => ({
      length,
      read(around) {
        if (field.kind !== 'number') return textColumn(relation, warehouse, field, around);
        numbers ??= numberColumns(
          relation,
          warehouse,
          numeric.map((each) => ({ ...each, na: rulesFor(each.name, style, find).na })),
        );
        return numbers[numeric.indexOf(field)];
      },
    });
    const table: Table = new Table(
      name,
      fields.map((field) => [field.name, reader(field)]),
      {
        ...{ style, frozen: true, locate: () => name },
        alone: relation === this.relation ? (specs) => this.#alone(specs) : undefined,
        complete: (columns) =>
          this.#tableOf(
            relation.where(
              ...columns.map((column) => `${DatabaseTable.expression(table, column)} IS NOT NULL`),
            ),
          ),
      },
    );
    return table;
  }
}
