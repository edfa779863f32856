import { InputError } from '../../../../core/src/entries/base.js';
import type { DatabaseAddress } from '../../site/site-data.js';
import { Link, type Fault, type Reply, type Result, type Statement } from './link.js';

const SETTINGS = {
  extra_float_digits: '3',
  bytea_output: 'hex',
  // Compiling thousands of aggregates takes longer than running them.
  jit: 'off',
  enable_partitionwise_aggregate: 'on',
  // So that a sum adds its rows in the same order when it is asked again.
  synchronize_seqscans: 'off',
  cursor_tuple_fraction: '1',
};
/** Each applies unless the operator has chosen a value. By the second, a killed process's statement ends too. */
const DEFAULTS = { statement_timeout: '6h', client_connection_check_interval: '1s' };
const SET =
  'SELECT set_config(key, value, true) FROM json_each_text($1::json) JOIN pg_settings ON name = key';
/** Servers on some other systems refuse to check a connection. */
const SET_DEFAULTS = `${SET}
  WHERE setting = '0' AND source IN ('default', 'configuration file') AND (name = 'statement_timeout' OR version() ~ 'linux')`;

/** Classes of SQLSTATE whose messages speak of connections, rights, syntax and resources. Others may quote a cell. */
const HARMLESS = /^(08|0A|25|28|3D|3F|40|42|53|54|55P03|57|72|HV)/;
const CANCELLED = '57014';
const BAD_SETTING = '22023';
const BACKOFF_MS = { first: 100, most: 2000 };
/** A statement that brings its server down must not do so for ever. */
const MAX_DROPS = 10;

export interface Recovery {
  /** How long a server may stay away. */
  patienceMs?: number;
  /** Whether the address has worked before, so that the first connection is worth waiting for too. */
  proven?: boolean;
  /** The error for rows that are not the same after a lost connection. */
  changed?: () => Error;
}

function causeOf({ state, message }: Fault): string {
  if (state && !HARMLESS.test(state))
    return `the database refused a value, with SQLSTATE ${state}. Its own log has the details`;
  const remedy = 'For a longer limit, add statement_timeout=12h to the address, or 0 for none';
  return `${message.replace(/\.$/, '')}${state === CANCELLED ? `. ${remedy}` : ''}`;
}

/** One read-only view of a database's rows. A lost snapshot is replaced by a new one, if that holds the same rows. */
export class Session {
  readonly #address: DatabaseAddress;
  readonly #notice: (message: string) => void;
  readonly #recovery: Required<Recovery>;
  #link?: Link;
  #inTransaction = false;
  #witness?: { text: string; answer: string };
  #cursor?: { declaration: string; position: number };
  /** Once set, every statement fails with it. */
  #failure?: Error;

  constructor(address: DatabaseAddress, notice: (message: string) => void, recovery: Recovery = {}) {
    const changed = (): Error =>
      new InputError(
        'bad-data',
        `The connection to ${address.name} was lost, and its rows changed meanwhile. Run the command again.`,
      );
    this.#address = address;
    this.#notice = notice;
    this.#recovery = { patienceMs: 300_000, proven: false, changed, ...recovery };
  }

  /** @throws {@link InputError}, or what `checkpoint` throws. */
  run(text: string, ...values: string[]): Result {
    if (this.#failure) throw this.#failure;
    try {
      return this.#persist({ text, values });
    } catch (error) {
      this.#disconnect();
      throw error;
    }
  }

  /** Runs a statement whose answer tells these rows from any others. Each later snapshot must give the same. */
  witness(text: string): Result {
    const result = this.run(text);
    this.#witness = { text, answer: JSON.stringify(result.rows.toSorted()) };
    this.#recovery.proven = true;
    return result;
  }

  /**
   * Lends `read` a function that fetches a query's next rows. Only one cursor may be open.
   *
   * @param query must give the same order in every snapshot, since a new one goes on from the same place.
   */
  withCursor<T>(query: string, read: (fetch: (most: number) => Result['rows']) => T): T {
    const cursor = { declaration: `DECLARE fedslice NO SCROLL CURSOR FOR ${query}`, position: 0 };
    this.run(cursor.declaration);
    this.#cursor = cursor;
    try {
      return read((most) => {
        const { rows } = this.run(`FETCH ${most} FROM fedslice`);
        cursor.position += rows.length;
        return rows;
      });
    } finally {
      this.#cursor = undefined;
      // If this fails, the next statement starts a transaction that has no cursor.
      if (this.#inTransaction) this.#release();
    }
  }

  close(): void {
    this.#failure ??= new Error(`${this.#address.name} has been closed.`);
    this.#disconnect();
  }

  #release(): void {
    try {
      if ('fault' in this.#ask({ text: 'CLOSE fedslice', values: [] })) this.#disconnect();
    } catch (error) {
      this.#disconnect();
      throw error;
    }
  }

  #disconnect(): void {
    this.#link?.close();
    [this.#link, this.#inTransaction] = [undefined, false];
  }

  #ask(order: Statement | 'open'): Reply {
    return (this.#link ??= new Link(this.#address.url)).ask(order);
  }

  #persist(statement: Statement): Result {
    const { name } = this.#address;
    let [drops, pauseMs, since] = [0, BACKOFF_MS.first, performance.now()];
    for (let tries = 0; ; tries++) {
      const reply = (this.#inTransaction ? undefined : this.#begin()) ?? this.#ask(statement);
      if (!('fault' in reply)) return reply;
      this.#inTransaction = false;
      const { fault } = reply;
      if (fault.outage === 'dropped' || tries === 0) [since, pauseMs] = [performance.now(), BACKOFF_MS.first];
      if (fault.outage === 'dropped') [drops, this.#recovery.proven] = [drops + 1, true];
      const { proven, patienceMs } = this.#recovery;
      const passing = fault.outage !== undefined && proven;
      if (!passing || drops === MAX_DROPS || performance.now() - since > patienceMs) {
        const tried = passing ? `, in ${tries + 1} tries` : '';
        throw (this.#failure = new InputError('bad-file', `Cannot read ${name}${tried}: ${causeOf(fault)}.`));
      }
      if (tries === 0) this.#notice(`Lost the connection to ${name}. Connecting again.`);
      this.#link?.pause(pauseMs);
      pauseMs = Math.min(2 * pauseMs, BACKOFF_MS.most);
    }
  }

  /** Takes a snapshot, and brings it to where the last one was. Returns nothing unless that fails. */
  #begin(): Reply | undefined {
    const { url, repeatable } = this.#address;
    const timeout = new Map(new URLSearchParams(url.split('?')[1])).get('statement_timeout');
    const settings = {
      ...SETTINGS,
      ...(repeatable && { max_parallel_workers_per_gather: '0' }),
      ...(timeout && { statement_timeout: timeout }),
    };
    const [witness, cursor] = [this.#witness, this.#cursor];
    const opened = this.#ask('open');
    if ('fault' in opened) return opened;
    for (const [text, ...values] of [
      ['BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY'],
      [SET_DEFAULTS, JSON.stringify(DEFAULTS)],
      [SET, JSON.stringify(settings)],
      ...(witness ? [[witness.text]] : []),
      ...(cursor ? [[cursor.declaration]] : []),
      ...(cursor?.position ? [[`MOVE ${cursor.position} IN fedslice`]] : []),
    ]) {
      const reply = this.#ask({ text, values });
      if ('fault' in reply)
        return text === SET && reply.fault.state === BAD_SETTING
          ? { fault: { message: 'statement_timeout must be milliseconds, or a time such as 90min' } }
          : reply;
      if (text === witness?.text && JSON.stringify(reply.rows.toSorted()) !== witness.answer)
        throw (this.#failure = this.#recovery.changed());
    }
    this.#inTransaction = true;
    return undefined;
  }
}
