import { InputError, suggest } from '../../../../core/src/entries/base.js';
import type { DatabaseAddress } from '../../site/site-data.js';
import type { Result } from './link.js';
import type { Session } from './session.js';
import { identifier } from './sql.js';

/** PostgreSQL takes 1,664 entries in a target list. */
const MAX_AGGREGATES = 1600;

const TABLES = `
  SELECT c.oid, nspname, relname, relkind, relrowsecurity, pg_table_is_visible(c.oid)
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname NOT IN ('pg_catalog', 'information_schema')`;

const LEAVES = `
  SELECT nspname, relname, relkind, has_table_privilege(c.oid, 'SELECT') AND has_schema_privilege(n.oid, 'USAGE') AND NOT relrowsecurity
  FROM pg_partition_tree($1::oid) JOIN pg_class c ON c.oid = relid JOIN pg_namespace n ON n.oid = relnamespace
  WHERE isleaf ORDER BY 1, 2`;

function qualified(schema: string | null, name: string | null): string {
  return `${identifier(schema ?? '')}.${identifier(name ?? '')}`;
}

/** Some rows of a table or a query. */
export class Relation {
  readonly session: Session;
  readonly #from: string;
  /** Tables that together hold the same rows, and are each aggregated by themselves. */
  readonly #parts: readonly string[];
  readonly #conditions: readonly string[];

  private constructor(
    session: Session,
    from: string,
    parts: readonly string[] = [from],
    conditions: readonly string[] = [],
  ) {
    this.session = session;
    this.#from = from;
    this.#parts = parts;
    this.#conditions = conditions;
  }

  /** A table's name is looked up in the catalogue, and never becomes SQL as it was typed. */
  static find(
    session: Session,
    { table = '', query, name }: DatabaseAddress,
    notice: (message: string) => void,
  ): Relation {
    if (query !== undefined) return new Relation(session, `(\n${query.replace(/[;\s]+$/, '')}\n) AS given`);
    const known = session.run(TABLES).rows.map(([oid, schema, own, kind, secured, visible]) => ({
      ...{ oid: oid ?? '', from: qualified(schema, own), kind, secured: secured === 't' },
      names: [...(visible === 't' ? [own ?? ''] : []), `${schema}.${own}`],
    }));
    const [found] = [table, table.toLowerCase()].flatMap((spelt) =>
      known.filter(({ names }) => names.includes(spelt)),
    );
    if (!found)
      throw new InputError(
        'bad-file',
        `There is no table ${name}. ${suggest(
          table,
          known.map(({ names }) => names[0]),
        )}`,
      );
    // PostgreSQL sends an aggregate to a foreign partition only if it is asked of that partition alone.
    const leaves = found.kind === 'p' ? session.run(LEAVES, found.oid).rows : [];
    if (!leaves.some(([, , kind]) => kind === 'f')) return new Relation(session, found.from);
    if (!found.secured && leaves.every(([, , , allowed]) => allowed === 't'))
      return new Relation(
        session,
        found.from,
        leaves.map(([schema, own]) => qualified(schema, own)),
      );
    notice(
      `The shards of ${name} will send their rows to be summed. To sum at the shards, the user needs SELECT on each partition, and the table no row security.`,
    );
    return new Relation(session, found.from);
  }

  where(...conditions: string[]): Relation {
    return new Relation(this.session, this.#from, this.#parts, [...this.#conditions, ...conditions]);
  }

  select(list: string, rest = '', from = this.#from): string {
    return `SELECT ${list} FROM ${from}${this.#conditions.length > 0 ? ` WHERE ${this.#conditions.join(' AND ')}` : ''} ${rest}`;
  }

  /** The rows that a statement gives for each part. */
  eachPart(list: string, rest = ''): Result['rows'] {
    return this.session.run(this.#ofParts(list, rest)).rows;
  }

  /** Counts the rows, and has the session accept a later snapshot only if their hashes have the same sum. */
  anchor(rowHash: string): number {
    const { rows } = this.session.witness(this.#ofParts(`count(*), sum(${rowHash})`));
    return rows.reduce((total, [count]) => total + Number(count), 0);
  }

  #ofParts(list: string, rest = ''): string {
    return this.#parts.map((part) => `(${this.select(list, rest, part)})`).join(' UNION ALL ');
  }

  /** Calls `take` with each aggregate's value in each part, and in each group that a part has. A null is left out. */
  aggregate(
    aggregates: readonly string[],
    take: (value: string, place: number, group: number) => void,
    group?: string,
  ): void {
    for (let first = 0; first < aggregates.length; first += MAX_AGGREGATES) {
      const list = aggregates.slice(first, first + MAX_AGGREGATES).join(', ');
      for (const row of this.eachPart(group ? `${list}, ${group}` : list, group && `GROUP BY ${group}`)) {
        const key = group ? Number(row.pop()) : 0;
        row.forEach((value, k) => value !== null && take(value, first + k, key));
      }
    }
  }

  /** The total of each aggregate over the parts. */
  totals(aggregates: readonly string[]): Float64Array {
    const totals = new Float64Array(aggregates.length);
    this.aggregate(aggregates, (value, place) => (totals[place] += Number(value)));
    return totals;
  }

  /** The rows with each value of an expression; undefined if it has more than `most`. */
  tally(subject: string, most: number): Map<string, number> | undefined {
    const counts = new Map<string, number>();
    for (const [value, count] of this.where(`${subject} IS NOT NULL`).eachPart(
      `${subject}, count(*)`,
      `GROUP BY 1 LIMIT ${most + 1}`,
    ))
      counts.set(value ?? '', (counts.get(value ?? '') ?? 0) + Number(count));
    return counts.size > most ? undefined : new Map([...counts].sort(([a], [b]) => (a < b ? -1 : 1)));
  }
}
