import { InputError, range } from '../../../../core/src/entries/base.js';
import {
  ConvertedSeries,
  merge,
  NO_NUMBERS,
  RecodedSeries,
  type Series,
  type Shelf,
  type Standardized,
  type Summary,
  type Warehouse,
} from '../../../../core/src/entries/data.js';
import { at, dense, tabulate, unpackTriangle, type Dense } from '../../../../core/src/entries/math.js';
import { numberReading, streamColumns } from './cursor.js';
import type { Relation } from './relation.js';
import { caseOf, numberLiteral, type Case } from './sql.js';

/** The most different values of a column that can be read as levels. */
export const MAX_CASES = 1000;
/** Each cursor sorts the table, so a reader that goes through the columns one by one is given all the rest. */
const LONE_CURSORS = 2;

/** A series in SQL: the subject itself, which is a number, or what each of its few values becomes. */
export interface Form {
  subject: string;
  cases?: readonly Case[];
}

export function expressionOf({ subject, cases }: Form): string {
  return cases ? caseOf(subject, cases) : subject;
}

export class DatabaseSeries implements Series {
  readonly warehouse: SqlWarehouse;
  readonly name: string;
  readonly form: Form;
  summary?: Summary;
  streamed?: Series;

  constructor(warehouse: SqlWarehouse, name: string, form: Form) {
    this.warehouse = warehouse;
    this.name = name;
    this.form = form;
  }

  get length(): number {
    return this.warehouse.rows;
  }

  get shelf(): Shelf {
    return this.warehouse.shelf;
  }

  read(start: number, count: number, out: Float64Array, at: number): void {
    if (!this.streamed) this.warehouse.prefetch([this]);
    this.streamed?.read(start, count, out, at);
  }
}

function rootOf(series: Series): DatabaseSeries {
  return series instanceof ConvertedSeries ? rootOf(series.base) : (series as DatabaseSeries);
}

/** The number of cuts below the subject. width_bucket counts those at or below, so both change sign. */
function intervalOf(subject: string, cuts: readonly number[]): string {
  return `${cuts.length} - width_bucket(-(${subject}), '{${cuts
    .map((cut) => -cut)
    .reverse()
    .join(',')}}'::float8[])`;
}

/** Answers in plain aggregates, so that a sharded database does the work where the rows are. */
export class SqlWarehouse implements Warehouse {
  readonly rows: number;
  readonly shelf: Shelf;
  readonly #relation: Relation;
  readonly #order: string;
  readonly #all: () => Series[];
  readonly #tallies = new Map<DatabaseSeries, readonly Case[]>();
  #cursors = 0;
  #products?: { terms: string[]; sums: Dense };

  constructor(relation: Relation, rows: number, order: string, shelf: Shelf, all: () => Series[]) {
    this.#all = all;
    this.rows = rows;
    this.shelf = shelf;
    this.#relation = relation;
    this.#order = order;
  }

  series(name: string, form: Form): DatabaseSeries {
    return new DatabaseSeries(this, name, form);
  }

  summaryOf(series: Series): Summary {
    if (!this.#formOf(series).cases) return rootOf(series).summary ?? NO_NUMBERS;
    return [...this.valueCounts(series)].reduce<Summary>(
      (summary, [value, count]) =>
        merge(summary, { count, origin: value, shift: 0, squares: 0, min: value, max: value }),
      NO_NUMBERS,
    );
  }

  someValues(series: Series, count: number, except: readonly number[]): number[] {
    const { subject, cases } = this.#formOf(series);
    if (cases) {
      const counts = [...this.valueCounts(series)].filter(([value]) => !except.includes(value));
      return counts
        .flatMap(([value, rows]) => new Array<number>(Math.min(rows, count)).fill(value))
        .slice(0, count);
    }
    const found = this.#relation.where(
      `${subject} IS NOT NULL`,
      ...except.map((value) => `${subject} <> ${numberLiteral(value)}`),
    );
    return found.session
      .run(found.select(subject, `LIMIT ${count}`))
      .rows.map(Number)
      .sort((a, b) => a - b);
  }

  valueCounts(series: Series): Map<number, number> {
    const counts = new Map<number, number>();
    for (const { value, count } of this.#formOf(series).cases ?? this.#tally(rootOf(series)))
      if (!Number.isNaN(value)) counts.set(value, (counts.get(value) ?? 0) + count);
    return counts;
  }

  intervalCounts(series: Series, cuts: readonly number[]): number[] {
    const subject = expressionOf(this.#formOf(series));
    const counts = new Array<number>(cuts.length + 1).fill(0);
    this.#relation
      .where(`${subject} IS NOT NULL`)
      .aggregate(
        ['count(*)'],
        (count, _, interval) => (counts[interval] += Number(count)),
        intervalOf(subject, cuts),
      );
    return counts;
  }

  gram(columns: readonly Standardized[]): Dense {
    const terms = columns.map((column) => this.#centered(column));
    if (!this.#products || !terms.every((term) => this.#products?.terms.includes(term))) {
      const products = terms.flatMap((term, i) => range(i + 1).map((j) => `sum(${term} * ${terms[j]})`));
      this.#products = { terms, sums: unpackTriangle(this.#relation.totals(products), terms.length) };
    }
    const { terms: known, sums } = this.#products;
    const places = terms.map((term) => known.indexOf(term));
    return tabulate(
      terms.length,
      terms.length,
      (i, j) => at(sums, places[i], places[j]) * (columns[i].factor * columns[j].factor),
    );
  }

  intervalSums(columns: readonly Standardized[], response: Series, cuts: readonly number[]): Dense {
    const sums = dense(columns.length, cuts.length + 1);
    this.#relation.aggregate(
      columns.map((column) => `sum(${this.#centered(column)})`),
      (total, j, interval) => (sums.data[j * sums.cols + interval] += Number(total) * columns[j].factor),
      intervalOf(expressionOf(this.#formOf(response)), cuts),
    );
    return sums;
  }

  get unread(): boolean {
    return this.#cursors === 0;
  }

  prefetch(series: readonly Series[]): void {
    const lacking = (some: readonly DatabaseSeries[]): DatabaseSeries[] =>
      [...new Set(some)].filter(({ streamed }) => !streamed);
    let wanted = lacking(series.map(rootOf));
    if (wanted.length === 0) return;
    if (this.#cursors++ >= LONE_CURSORS) wanted = lacking(this.#all().map(rootOf));
    const expressions = wanted.map(({ form }) => expressionOf(form));
    streamColumns(this.#relation, numberReading(expressions), this.#order, this.rows, this.shelf).forEach(
      (streamed, j) => (wanted[j].streamed = streamed),
    );
  }

  /** A conversion is carried out here on each different value, and SQL only looks the result up. */
  #formOf(series: Series): Form {
    if (!(series instanceof ConvertedSeries)) return rootOf(series).form;
    const base = this.#formOf(series.base);
    if (!base.cases && series instanceof RecodedSeries) return base;
    const cases = base.cases ?? this.#tally(rootOf(series));
    const values = Float64Array.from(cases, ({ value }) => value);
    series.convert(values, 0, values.length);
    return { subject: base.subject, cases: cases.map((known, i) => ({ ...known, value: values[i] })) };
  }

  #tally(root: DatabaseSeries): readonly Case[] {
    const known = this.#tallies.get(root);
    if (known) return known;
    const counts = this.#relation.tally(root.form.subject, MAX_CASES);
    if (!counts)
      throw new InputError('too-large', `"${root.name}" has too many different values to be read as levels.`);
    const cases = [...counts].map(([text, count]) => ({
      literal: numberLiteral(Number(text)),
      value: Number(text),
      count,
    }));
    this.#tallies.set(root, cases);
    return cases;
  }

  /** Its factor is applied to the sums, which spares the database a product for each cell. */
  #centered({ series, fill, center }: Standardized): string {
    const { subject, cases } = this.#formOf(series);
    if (cases)
      return caseOf(
        subject,
        cases.map((known) => ({
          ...known,
          value: (Number.isNaN(known.value) ? fill : known.value) - center,
        })),
        fill - center,
      );
    const centered = `(${subject} - ${numberLiteral(center)})`;
    return this.summaryOf(series).count === this.rows
      ? centered
      : `CASE WHEN ${subject} IS NULL THEN ${numberLiteral(fill - center)} ELSE ${centered} END`;
  }
}
