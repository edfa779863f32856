import { hashText, InputError } from '../../../../core/src/entries/base.js';
import {
  encodeTable,
  nameFinder,
  schemaSource,
  selectRows,
  type RowSource,
} from '../../../../core/src/entries/data.js';
import { jobColumns, type Job, type Study } from '../../../../core/src/entries/network.js';
import type { Fingerprint, JobData, Omitted } from '../../site/job-data.js';
import { refusal, type FullPolicy } from '../../site/policy.js';
import { allowsPrivateJobs } from '../../site/private-reading.js';
import { readSiteData, type DatabaseAddress } from '../../site/site-data.js';
import { misreadAlone } from './alone.js';
import { cellHash, rowHash } from './fields.js';
import { DatabaseTable } from './table.js';
import { MAX_CASES } from './warehouse.js';

/** What is wrong with a table is for its operator, and some kinds of error would be passed on to the analyst. */
function forOperator<T>(task: () => T): T {
  try {
    return task();
  } catch (error) {
    throw error instanceof InputError ? new Error(error.message, { cause: error }) : error;
  }
}

function changed(): Error {
  return refusal(
    'changedData',
    'It lost the connection to its database, and its data changed meanwhile. Submit again.',
  );
}

/** What one job sees of a site's database. */
export class Snapshot implements JobData {
  readonly rows: number;
  readonly #study: Study;
  readonly #policy: FullPolicy;
  readonly #database: DatabaseTable;
  readonly #columns: string[];
  /** Codes for missing change the values as a change of the table does. */
  readonly #reading: string;
  readonly #notices: string[] = [];
  #fingerprint?: Fingerprint;
  #private?: RowSource;

  /** @param proven whether the site has read the address before, so that a server which is away is waited for. */
  constructor(address: DatabaseAddress, study: Study, policy: FullPolicy, { proven = true } = {}) {
    this.#study = study;
    this.#policy = policy;
    this.#columns = (policy.columns ?? study.columns.map(({ name }) => name)).toSorted();
    this.#database = new DatabaseTable(
      { ...address, repeatable: true },
      this.#columns,
      (notice) => this.#notices.push(notice),
      proven ? { proven, changed } : {},
    );
    this.#reading = JSON.stringify(address.style);
    this.rows = this.#database.table.rowCount;
  }

  /**
   * Returns notices for the site's operator.
   *
   * @throws {@link InputError} if the table does not fit the study.
   */
  check(): string[] {
    const { notices } = readSiteData(this.#database.table, this.#study, this.#policy);
    return [...this.#notices, ...notices, ...(allowsPrivateJobs(this.#policy) ? this.#misread() : [])];
  }

  /** Sums of hashes, which do not depend on the rows' order. One more covers which values share a row. */
  fingerprint(): Fingerprint {
    if (this.#fingerprint) return this.#fingerprint;
    const { relation, fields } = this.#database;
    const [names, find] = [this.#columns, nameFinder(fields.map(({ name }) => name))];
    const own = names.flatMap((column) => fields.filter(({ name }) => name === find(column)));
    const sums = [...own.map(cellHash), rowHash(own)].map((hash) => `sum(${hash})`);
    const totals = sums.map(() => 0n);
    relation.aggregate(sums, (total, place) => (totals[place] += BigInt(total)));
    const labels = [...names, `\0rows of ${hashText(JSON.stringify(names))}`];
    const columns = labels.map((label, j): [string, string] => [
      label,
      hashText(`${totals[j]} ${this.#reading}`),
    ]);
    // The guard compares the numbers of omitted rows, which mean other rows once other columns number them.
    columns.push(['\0numbering', hashText(JSON.stringify(this.#gapped()))]);
    return (this.#fingerprint = { rows: this.rows, columns });
  }

  /** Rows have no places, so they are numbered as if sorted by which of their columns have gaps. */
  omitted(job: Job): Omitted {
    const { holdOut, required } = job.rowPlan;
    if (holdOut !== undefined)
      throw refusal('trials', 'Its rows are in a database, and have no order by which to hold some out.');
    if (job.plan.privacy) return { all: [], forGaps: 0, heldOut: 0 };
    forOperator(() => readSiteData(this.#database.table, this.#study, this.#policy));
    const { relation, table } = this.#database;
    const gapped = this.#gapped();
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
    if (job.plan.privacy) return (this.#private ??= forOperator(() => this.#alone(job)));
    const table = selectRows(this.#database.table, job.rowPlan);
    return { ...forOperator(() => encodeTable(table, job.schema)), omitted: this.rows - table.rowCount };
  }

  /**
   * Rows may have come since the site was checked, and none may make a private job fail. All are read before the first
   * answer, so nothing that happens to the database afterwards can waste the job's budget.
   */
  #alone(job: Job): RowSource {
    const specs = jobColumns(job);
    const columns = this.#database.encodeAlone(specs);
    const places = new Map(specs.map(({ name }, j) => [name, j]));
    return {
      ...schemaSource(this.rows, job.schema, ({ name }) => columns[places.get(name) ?? -1]),
      omitted: 0,
    };
  }

  /** The operator can settle with a flag what private jobs would otherwise misread. */
  #misread(): string[] {
    const { relation, table, fields } = this.#database;
    return fields.flatMap(({ name, kind, text }) => {
      if (kind !== 'text' || !table.column(name).decimal) return [];
      const texts = [...(relation.tally(text, MAX_CASES)?.keys() ?? [])];
      return misreadAlone(name, texts, table.style, table.name) ?? [];
    });
  }

  #gapped(): string[] {
    return this.#columns.filter((name) => this.#database.table.column(name).present < this.rows);
  }

  release(): void {
    this.#database.close();
  }
}
