import { once } from 'node:events';
import pg from 'pg';
import { messageOf } from '../../../../core/src/entries/base.js';
import type { Fault, Reply, Statement } from './link.js';
import { TLS_SETTINGS, TlsRules } from './tls.js';

const CONNECT_SECONDS = { usual: 30, least: 2, most: 2 ** 31 / 1000 - 1 };
/** After this silence the system probes the server, so that a dead one is noticed during a long statement. */
const KEEP_ALIVE_MS = 30_000;
const NO_TLS = 'The server does not support SSL connections';
/** The network's codes for a server that is away, and the driver's words for the same. */
const AWAY =
  /^(E(CONN|PIPE|TIMEDOUT|NOENT|HOST|NET|NOTFOUND|AI_AGAIN|ADDRNOTAVAIL)|Connection terminated|timeout expired)/;
/** SQLSTATEs of a server that is starting, stopping or full. */
const NOT_READY = /^(08|57P0[123]|53300)/;
/** SQLSTATEs that end a snapshot but not its connection: a shard was lost, or a standby or vacuum needed its rows. */
const SNAPSHOT_LOST = /^(080|57P0[1235]|25P0[34]|40001|40P01|72000)/;
const SHARD_AWAY = '08001';

/** What the driver has and its types lack. */
type Client = pg.Client & { processID: number; secretKey: number };
type Wire = pg.Connection & {
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processId: number, secretKey: number): void;
};

function faultOf(error: unknown): Fault {
  const { code = '' } = error as { code?: string };
  const message = messageOf(error) || code;
  return error instanceof pg.DatabaseError ? { message, state: code } : { message };
}

function isAway(error: unknown): boolean {
  const { code, message } = error as { code?: string; message: string };
  return (error instanceof pg.DatabaseError ? NOT_READY : AWAY).test(code ?? message);
}

/** As in libpq: whole seconds, and no limit at 0. */
function connectMs(given: string | undefined): number {
  const { usual, least, most } = CONNECT_SECONDS;
  const seconds = given ? Number(given) : usual;
  if (!Number.isInteger(seconds))
    throw new Error('connect_timeout, in the address or in PGCONNECT_TIMEOUT, must be whole seconds');
  return seconds > 0 ? 1000 * Math.min(Math.max(seconds, least), most) : 0;
}

function readAddress(url: string): { config: pg.ClientConfig; rules: TlsRules } {
  const [server, query] = url.split('?');
  const rest = new URLSearchParams(query);
  const given = new Map(rest);
  // The session sets the statement timeout. The driver would read 5min as 5 ms.
  for (const name of [...Object.keys(TLS_SETTINGS), 'statement_timeout']) rest.delete(name);
  const config = {
    connectionString: rest.size > 0 ? `${server}?${rest.toString()}` : server,
    ssl: false,
    sslnegotiation: 'postgres',
    fallback_application_name: 'fedslice',
    connectionTimeoutMillis: connectMs(given.get('connect_timeout') ?? process.env.PGCONNECT_TIMEOUT),
    keepAlive: true,
    keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
    types: { getTypeParser: (() => String) as typeof pg.types.getTypeParser },
  } as const;
  // The driver says which host it will call, of the address's, host= and PGHOST.
  return { config, rules: new TlsRules(new pg.Client(config).host, given, process.env) };
}

function refusalOf(errors: readonly unknown[], { imposed, mode }: TlsRules): Fault {
  const faults = errors.map(faultOf).filter(({ message }) => message !== NO_TLS);
  if (faults.length > 0)
    return {
      message: [...new Set(faults.map(({ message }) => message))].join('; then '),
      outage: errors.some(isAway) ? 'unreachable' : undefined,
    };
  return {
    message: imposed
      ? 'the server does not offer TLS, which a host beyond this machine needs. Switch on ssl there or, if the network is trusted, give sslmode=disable'
      : `the server does not offer TLS, which sslmode=${mode} needs`,
  };
}

/** The driver's connection to one database, made again as often as it is asked for. */
export class Connection {
  readonly #url: string;
  #client?: Client;

  constructor(url: string) {
    this.#url = url;
  }

  async open(): Promise<Reply> {
    this.#client?.connection.stream.destroy();
    this.#client = undefined;
    try {
      const { config, rules } = readAddress(this.#url);
      const errors: unknown[] = [];
      for (const secure of rules.attempts) {
        let client: pg.Client | undefined;
        try {
          const tls = secure && { ssl: rules.options(), sslnegotiation: rules.negotiation };
          client = new pg.Client({ ...config, ...tls } as pg.ClientConfig);
          // A lost connection shows at the next statement.
          client.on('error', () => undefined);
          await client.connect();
          this.#client = client as Client;
          return { rows: [], fields: [] };
        } catch (error) {
          client?.connection.stream.destroy();
          errors.push(error);
          // A server that hangs up in the handshake may still take a plain connection. One that is silent will not.
          if (messageOf(error) === 'timeout expired') break;
        }
      }
      return { fault: refusalOf(errors, rules) };
    } catch (error) {
      return { fault: faultOf(error) };
    }
  }

  /** A statement that fails ends the transaction. */
  async run({ text, values }: Statement): Promise<Reply> {
    const client = this.#client;
    if (!client) return { fault: { message: 'it is not connected' } };
    try {
      // The extended protocol takes one statement, so a user's query cannot end the read-only transaction.
      const statement = { text, values, rowMode: 'array', queryMode: 'extended' } as const;
      const { rows, fields } = await client.query<string[]>(statement);
      return { rows, fields: fields.map(({ name, dataTypeID: type }) => ({ name, type })) };
    } catch (error) {
      const fault = faultOf(error);
      if (fault.state === SHARD_AWAY) return { fault: { ...fault, outage: 'unreachable' } };
      // Servers and poolers have many words for hanging up, so the connection itself is asked.
      const alive = await client.query('ROLLBACK').then(Boolean, () => false);
      const lost = !alive || SNAPSHOT_LOST.test(fault.state ?? '');
      return { fault: { ...fault, outage: lost ? 'dropped' : undefined } };
    }
  }

  /** Asks the server to stop the running statement, by a second connection that is secured as the first is. */
  async cancel(): Promise<void> {
    if (!this.#client) return;
    const { host, port, ssl, processID, secretKey } = this.#client;
    const { sslNegotiation } = this.#client as { sslNegotiation?: string };
    const wire = new pg.Connection({ ssl, sslNegotiation } as pg.ConnectionConfig) as Wire;
    wire.on('error', () => undefined);
    if (ssl && sslNegotiation !== 'direct') wire.once('connect', () => wire.requestSsl());
    wire.once(ssl ? 'sslconnect' : 'connect', () => wire.cancel(processID, secretKey));
    if (host.startsWith('/')) wire.connect(`${host}/.s.PGSQL.${port}`);
    else wire.connect(port, host);
    await once(wire, 'end').catch(() => undefined);
  }
}
