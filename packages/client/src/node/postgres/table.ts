import type { Column } from '../../../../core/src/data/column.js';
import { nameFinder } from '../../../../core/src/data/names.js';
import { rulesFor, Table, type ColumnReader } from '../../../../core/src/data/table.js';
import { InputError } from '../../../../core/src/errors.js';
import type { DatabaseAddress } from '../../site/site-data.js';
import { SpillShelf } from '../spill.js';
import { numberColumns, textColumn } from './columns.js';
import { fieldOf, rowHash, type Field } from './fields.js';
import { Relation } from './relation.js';
import { Session, type Recovery } from './session.js';
import { expressionOf, SqlWarehouse, type DatabaseSeries } from './warehouse.js';

/** A table or a query, in one snapshot. */
export class DatabaseTable {
  readonly table: Table;
  readonly relation: Relation;
  readonly fields: Field[];
  readonly #address: DatabaseAddress;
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
      this.relation = Relation.find(session, address, notice);
      const all = session.run(this.relation.select('*', 'LIMIT 0')).fields.map(fieldOf);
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

  close(): void {
    this.relation.session.close();
    this.#shelf.close();
  }

  #tableOf(relation: Relation, length = relation.totals(['count(*)'])[0]): Table {
    const [{ fields }, { name, style }] = [this, this.#address];
    const order = fields
      .map(({ kind, value }) => (kind === 'text' ? `${value} COLLATE "C"` : value))
      .join(', ');
    const warehouse = new SqlWarehouse(relation, length, order, this.#shelf, () =>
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
