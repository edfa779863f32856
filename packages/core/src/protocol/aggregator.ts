import { utf8ToBytes } from '@noble/hashes/utils.js';
import { Random } from '../base/random.js';
import type { Part } from '../data/rows/parts.js';
import type { JobFederation, PooledCounts, Round, SumJournal, Transport } from './federation.js';
import { layOut, writeRequest, type Query } from './request.js';
import { addWords, carry, decode, digitsToBytes } from './ring.js';
import type { Statistic } from './statistic.js';

interface Pending extends Query {
  resolve(total: Float64Array): void;
  reject(reason: unknown): void;
}

interface AggregatorHooks {
  signal?: AbortSignal;
  onRound?: () => void;
  journal?: SumJournal;
  /** For sites that have guards. */
  tally?: {
    observe(query: Query, total: Float64Array): void;
    countsFor(queries: readonly Query[]): PooledCounts;
  };
}

/** Runs after every promise that is ready has run, and lets timers and abort signals through. */
const nextTurn: (task: () => void) => unknown =
  typeof setImmediate === 'function' ? setImmediate : setTimeout;

/** The noise has no seed that could be stored, since a seed would give back the exact total. */
function release({ statistic, params }: Query, total: Float64Array): Float64Array {
  return statistic.release?.(total, params, Random.secret()) ?? total;
}

function writeReleases(releases: readonly Float64Array[]): Uint8Array {
  return utf8ToBytes(JSON.stringify(releases.map((values) => Array.from(values))));
}

function readReleases(bytes: Uint8Array): Float64Array[] {
  return (JSON.parse(new TextDecoder().decode(bytes)) as number[][]).map((values) =>
    Float64Array.from(values),
  );
}

/** The coordinator's side of the secure sum: it gathers queries into rounds and adds the uploads. */
export class Aggregator implements JobFederation {
  readonly sites: number;
  rounds = 0;
  /** Uploaded by all sites together. */
  bytes = 0;
  /** The names of the statistics that were summed. */
  readonly asked = new Set<string>();
  readonly #transport: Transport;
  readonly #hooks: AggregatorHooks;
  #pending: Pending[] = [];
  #busy = false;

  constructor(transport: Transport, hooks: AggregatorHooks = {}) {
    this.sites = transport.sites;
    this.#transport = transport;
    this.#hooks = hooks;
  }

  sum<Params>(statistic: Statistic<Params>, params: Params): Promise<Float64Array> {
    return this.#ask({ statistic, params });
  }

  without(part: Part): JobFederation {
    return this.#view([part], this);
  }

  #view(without: Part[], whole: JobFederation): JobFederation {
    const asked = new Set<string>();
    return {
      sites: this.sites - without.filter((part) => 'site' in part).length,
      get rounds() {
        return whole.rounds;
      },
      get bytes() {
        return whole.bytes;
      },
      asked,
      sum: (statistic, params) => {
        asked.add(statistic.name);
        return this.#ask({ statistic, params, without });
      },
      without: (part) => this.#view([...without, part], whole),
    };
  }

  #ask(query: Query): Promise<Float64Array> {
    this.asked.add(query.statistic.name);
    return new Promise((resolve, reject) => {
      this.#pending.push({ ...query, resolve, reject });
      this.#schedule();
    });
  }

  #schedule(): void {
    if (this.#busy || this.#pending.length === 0) return;
    this.#busy = true;
    nextTurn(() => void this.#settle(this.#pending.splice(0)));
  }

  async #settle(queries: Pending[]): Promise<void> {
    try {
      const totals = await this.#round(queries);
      queries.forEach((query, i) => query.resolve(totals[i]));
    } catch (error) {
      for (const query of queries) query.reject(error);
    }
    this.#busy = false;
    this.#schedule();
  }

  async #round(queries: Query[]): Promise<Float64Array[]> {
    this.#hooks.signal?.throwIfAborted();
    const { digits, parts } = layOut(queries, this.sites);
    const round = { number: ++this.rounds, request: writeRequest(queries), uploadBytes: digits.length * 4 };
    const { journal, tally } = this.#hooks;
    const released = queries.some(({ statistic }) => 'release' in statistic);
    const recalled = journal?.recall(round);
    let totals: Float64Array[];
    if (recalled && released) totals = readReleases(recalled);
    else {
      if (recalled) addWords(digits, recalled, 1);
      else await this.#collect({ ...round, counts: tally?.countsFor(queries) }, digits);
      for (const part of parts) carry(part.digits, part.ring);
      totals = parts.map((part, i) => release(queries[i], decode(part.digits, part.ring)));
    }
    // A release is durable before it is used, so a restart never draws a second one.
    if (!recalled) await journal?.record(round, released ? writeReleases(totals) : digitsToBytes(digits));
    queries.forEach((query, i) => tally?.observe(query, totals[i]));
    this.bytes += this.sites * round.uploadBytes;
    this.#hooks.onRound?.();
    this.#hooks.signal?.throwIfAborted();
    return totals;
  }

  async #collect(round: Round, digits: Float64Array): Promise<void> {
    let uploads = 0;
    await this.#transport.exchange(round, (upload) => {
      if (upload.length !== round.uploadBytes) throw new Error('An upload has the wrong length.');
      addWords(digits, upload, 1);
      uploads++;
    });
    if (uploads !== this.sites) throw new Error(`A round had ${uploads} uploads from ${this.sites} sites.`);
  }
}
