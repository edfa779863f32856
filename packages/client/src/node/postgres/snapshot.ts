import { encodeTable } from '../../../../core/src/data/encode.js';
import { nameFinder } from '../../../../core/src/data/names.js';
import { hashText } from '../../../../core/src/network/hex.js';
import type { Job } from '../../../../core/src/network/job.js';
import type { Study } from '../../../../core/src/network/study.js';
import type { RowSource } from '../../../../core/src/site/row-source.js';
import { requiredColumns, type Fingerprint, type JobData, type Omitted } from '../../site/job-data.js';
import { refusal, type FullPolicy } from '../../site/policy.js';
import { readSiteData, type DatabaseAddress } from '../../site/site-data.js';
import { DatabaseTable } from './table.js';

/** What one job sees of a site's database. */
export class Snapshot implements JobData {
  /** For the site's operator. */
  readonly notices: string[] = [];
  readonly rows: number;
  readonly #database: DatabaseTable;
  readonly #columns: string[];
  /** Codes for missing change the values as a change of the table does. */
  readonly #reading: string;
  #fingerprint?: Fingerprint;

  /** @throws {@link InputError} if the table does not fit the study. */
  constructor(address: DatabaseAddress, study: Study, policy: FullPolicy) {
    this.#columns = policy.columns ?? study.columns.map(({ name }) => name);
    this.#database = new DatabaseTable(address, this.#columns, (notice) => this.notices.push(notice));
    this.#reading = JSON.stringify(address.style);
    this.rows = this.#database.table.rowCount;
    try {
      this.notices.push(...readSiteData(this.#database.table, study, policy).notices);
    } catch (error) {
      this.release();
      throw error;
    }
  }

  /** Sums of hashes, which do not depend on the rows' order. One more covers which values share a row. */
  fingerprint(): Fingerprint {
    if (this.#fingerprint) return this.#fingerprint;
    const { relation, fields } = this.#database;
    const [names, find] = [this.#columns.toSorted(), nameFinder(fields.map(({ name }) => name))];
    const hashes = names.flatMap((column) =>
      fields
        .filter(({ name }) => name === find(column))
        .map(({ kind, value }) =>
          kind === 'number' ? `hashfloat8extended(${value}, 1)` : `hashtextextended(${value}::text, 1)`,
        ),
    );
    // An array's hash is linear in its entries', so it is hashed again.
    const sums = [...hashes, `hashint8extended(hash_array_extended(ARRAY[${hashes.join(', ')}], 1), 1)`].map(
      (hash) => `sum(${hash})`,
    );
    const totals = sums.map(() => 0n);
    relation.aggregate(sums, (total, place) => (totals[place] += BigInt(total)));
    const labels = [...names, `rows of ${hashText(JSON.stringify(names))}`];
    return (this.#fingerprint = {
      rows: this.rows,
      columns: labels.map((label, j) => [label, hashText(`${totals[j]} ${this.#reading}`)]),
    });
  }

  /** Rows have no places, so they are numbered as if sorted by which of their columns have gaps. */
  omitted(job: Job): Omitted {
    if (job.plan.settings.holdOut !== undefined)
      throw refusal('trials', 'Its rows are in a database, and have no order by which to hold some out.');
    const { relation, table } = this.#database;
    const required = requiredColumns(job);
    const gapped = this.#columns.toSorted().filter((name) => table.column(name).present < this.rows);
    const all: number[] = [];
    if (gapped.some((name) => required.includes(name))) {
      const gaps = gapped.map((name) => `${DatabaseTable.expression(table, name)} IS NULL`);
      let row = 0;
      for (const pattern of relation
        .eachPart([...gaps, 'count(*)'].join(', '), `GROUP BY ${gaps.map((_, j) => j + 1).join(', ')}`)
        .sort()) {
        const end = row + Number(pattern.pop());
        if (gapped.some((name, j) => pattern[j] === 't' && required.includes(name)))
          for (; row < end; row++) all.push(row);
        row = end;
      }
    }
    return { all, forGaps: all.length, heldOut: 0 };
  }

  source(job: Job): RowSource {
    const table = this.#database.table.complete(requiredColumns(job));
    return {
      ...encodeTable(table, job.schema, job.plan.privacy ? 'gap' : 'error'),
      omitted: this.rows - table.rowCount,
    };
  }

  release(): void {
    this.#database.close();
  }
}
