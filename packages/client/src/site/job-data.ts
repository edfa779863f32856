import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js';
import {
  markRows,
  OMITTED,
  PickedSeries,
  pieces,
  rowsWhere,
  rowTags,
  schemaSource,
  type RowSource,
  type Series,
} from '../../../core/src/entries/data.js';
import type { Job, Study } from '../../../core/src/entries/network.js';
import { refusal } from './policy.js';
import type { SiteData } from './site-data.js';

/** Tells whether a site's data have changed. It never leaves the site. */
export interface Fingerprint {
  rows: number;
  /** Each column's name and the hash of its values. */
  columns: [string, string][];
}

/** The rows that a job leaves out. */
export interface Omitted {
  all: number[];
  /** How many are left out for their gaps, and how many others are held out of a trial. */
  forGaps: number;
  heldOut: number;
}

/** A site's rows as one job sees them. They do not change while it runs. */
export interface JobData {
  /** Of all rows, or of the first so many. */
  fingerprint(rows?: number): Fingerprint;
  /** The sum of the first so many rows' tags, modulo 2³², whatever their order. A database has no first rows. */
  digest?(rows: number): number;
  /** Both pass over the first `skipped` rows. Only data with an order are ever asked to skip a part. */
  omitted(job: Job, skipped?: number): Omitted;
  source(job: Job, skipped?: number): RowSource;
  /** The job is over. */
  release?(): void;
}

export type Hasher = () => { update(bytes: Uint8Array): unknown; digest(): Uint8Array };

/** The SHA-256 of the first cells as a JSON array. Levels are hashed by name, so a study's new level changes nothing. */
export function hashCells(
  series: Series,
  rows: number,
  levels?: readonly string[],
  hasher: Hasher = () => sha256.create(),
): string {
  const hash = hasher();
  hash.update(utf8ToBytes('['));
  for (const [values, start] of pieces(series)) {
    if (start >= rows) break;
    const cells = Array.from(values.subarray(0, rows - start));
    hash.update(
      utf8ToBytes(
        (start > 0 ? ',' : '') +
          JSON.stringify(levels ? cells.map((code) => levels[code]) : cells).slice(1, -1),
      ),
    );
  }
  hash.update(utf8ToBytes(']'));
  return bytesToHex(hash.digest());
}

/** Rows that were read once, at the start. */
export class HeldData implements JobData {
  readonly #study: Study;
  readonly #data: SiteData;
  readonly #hasher?: Hasher;
  readonly #fingerprint: Fingerprint;

  constructor(study: Study, data: SiteData, hasher?: Hasher) {
    this.#study = study;
    this.#data = data;
    this.#hasher = hasher;
    this.#fingerprint = this.fingerprint(data.rows);
  }

  fingerprint(rows?: number): Fingerprint {
    if (rows === undefined) return this.#fingerprint;
    const columns = this.#study.columns.flatMap((column): Fingerprint['columns'] => {
      const series = this.#data.columns.get(column.name);
      return series
        ? [
            [
              column.name,
              hashCells(series, rows, 'levels' in column ? column.levels : undefined, this.#hasher),
            ],
          ]
        : [];
    });
    return { rows, columns };
  }

  digest(rows: number): number {
    const columns = [...this.#data.columns.keys()].sort().map((name) => this.#column(name));
    return rowTags(rows, columns).reduce((total, tag) => (total + tag) >>> 0, 0);
  }

  omitted(job: Job, skipped = 0): Omitted {
    const marks = this.#marks(job, skipped);
    const all: number[] = [];
    marks.forEach((mark, row) => mark && mark !== OMITTED.used && all.push(row));
    const only = (wanted: number): number => all.filter((row) => marks[row] === wanted).length;
    return { all, forGaps: only(OMITTED.gap), heldOut: only(OMITTED.heldOut) };
  }

  source(job: Job, skipped = 0): RowSource {
    const marks = this.#marks(job, skipped);
    const kept = marks.some(Boolean) ? rowsWhere(marks.length, (row) => marks[row] === 0) : undefined;
    const source = schemaSource((kept ?? marks).length, job.schema, ({ name }) => {
      const series = this.#rowsOf(job).columns.get(name) ?? this.#column(name);
      return kept ? new PickedSeries(series, kept) : series;
    });
    return { ...source, omitted: marks.reduce((count, mark) => count + Number(mark === OMITTED.gap), 0) };
  }

  #rowsOf({ plan }: Job): SiteData {
    return (plan.privacy && this.#data.alone) ?? this.#data;
  }

  #marks(job: Job, skipped: number): Uint8Array {
    return markRows(job.rowPlan, this.#rowsOf(job).rows, (name) => this.#column(name), skipped);
  }

  #column(name: string): Series {
    const series = this.#data.columns.get(name);
    if (!series) throw refusal('columns', `It does not allow ${name}.`);
    return series;
  }
}
