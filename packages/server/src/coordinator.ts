import type { IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { resolve as absolute } from 'node:path';
import type { Duplex } from 'node:stream';
import type { Socket } from 'socket.io';
import { InputError } from '../../core/src/entries/base.js';
import {
  checkStudy,
  isLoopback,
  LIMITS,
  logTo,
  socketPath,
  type Log,
  type LogEntry,
  type Party,
  type Store,
  type Study,
  type StudyStatus,
} from '../../core/src/entries/network.js';
import { claimFolder } from '../../node/src/folder-store.js';
import { serveAnalyst } from './analyst-link.js';
import { Answers } from './answers.js';
import { FitPool } from './fit-pool.js';
import { deny, Gate } from './gate.js';
import { httpServer, pathOf } from './http.js';
import { Jobs } from './jobs.js';
import { Journal } from './journal.js';
import { SiteLinks } from './site-links.js';

export interface CoordinatorOptions {
  study: Study;
  /** A private folder for the journal of jobs and their results. */
  stateFolder: string;
  /** How many jobs compute at once; 2 by default. The rest queue. */
  concurrentJobs?: number;
  /** Fails open jobs that belong to another version of the study. Without it, they stop the start. */
  abandonJobs?: boolean;
  /** Accepts unencrypted connections from beyond this machine. */
  allowInsecure?: boolean;
  onLog?: (entry: LogEntry) => void;
}

export interface ListenOptions {
  /** 0 picks a free port. */
  port: number;
  /** 127.0.0.1 by default. */
  host?: string;
  /** PEM text. */
  tls?: { cert: string; key: string };
  /** False serves neither the dashboard nor the page for sites. */
  pages?: boolean;
}

/** Typed loosely, so that using the package does not need Node's type declarations. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type UpgradeListener = (...args: any[]) => void;

/** The events of an HTTP or HTTPS server of Node's that the coordinator needs. */
export interface UpgradingServer {
  on(event: 'upgrade', listener: UpgradeListener): unknown;
  off(event: 'upgrade', listener: UpgradeListener): unknown;
  listenerCount(event: 'upgrade'): number;
}

/** Runs a study's jobs over its sites' masked sums. It sees no row, and no single site's statistic. */
export class Coordinator {
  readonly #study: Study;
  readonly #allowInsecure: boolean;
  readonly #log: Log;
  readonly #links: SiteLinks;
  readonly #jobs: Jobs;
  readonly #gate: Gate;
  readonly #analysts = new Map<string, number>();
  /** What `close` undoes, the last first. */
  readonly #undo: (() => unknown)[];
  #closing?: Promise<void>;

  private constructor(options: CoordinatorOptions, store: Store, release: () => Promise<void>) {
    const { study, stateFolder, allowInsecure = false, concurrentJobs = 2 } = options;
    const [log, pool] = [logTo(options.onLog), new FitPool(concurrentJobs)];
    const [journal, answers] = [new Journal(store), new Answers(store)];
    this.#study = study;
    this.#allowInsecure = allowInsecure;
    this.#log = log;
    this.#links = new SiteLinks(
      {
        onChange: (site) => this.#jobs.siteChanged(site),
        onMessage: (...args) => this.#jobs.receive(...args),
      },
      log,
    );
    this.#jobs = new Jobs(
      { study, stateFolder: absolute(stateFolder), journal, answers, links: this.#links, pool },
      log,
    );
    this.#gate = new Gate({
      study,
      allowInsecure,
      log,
      admit: (role, party, socket) =>
        role === 'site'
          ? this.#links.admit(party.name, socket, () => ({ answered: answers.latestOf(party.key) }))
          : this.#admitAnalyst(party, socket),
    });
    this.#undo = [release, () => pool.close(), () => this.#jobs.close()];
  }

  /** Takes the state folder and resumes the jobs in its journal. Then call `listen` or `attach`. */
  static async open(options: CoordinatorOptions): Promise<Coordinator> {
    const study = checkStudy(options.study);
    const { concurrentJobs = 1 } = options;
    if (!Number.isInteger(concurrentJobs) || concurrentJobs < 1)
      throw new InputError('bad-option', 'At least one job must be able to run at once.');
    const { store, release, warning } = await claimFolder(options.stateFolder);
    const coordinator = new Coordinator({ ...options, study }, store, release);
    if (warning) coordinator.#log('warn', 'weak-lock', { message: warning });
    await coordinator.#jobs.resume(options.abandonJobs ?? false).catch(async (error: unknown) => {
      await coordinator.close();
      throw error;
    });
    return coordinator;
  }

  /** Serves on a server of its own, with `GET /health`, the dashboard at `/` and `/site.html`. Resolves to the URL. */
  async listen(options: ListenOptions): Promise<string> {
    const { port, host = '127.0.0.1', tls, pages = true } = options;
    if (!tls && !isLoopback(host) && !this.#allowInsecure) {
      throw new InputError(
        'bad-option',
        `Listening on ${host} without TLS would let others read the results. Give a certificate and its key, or --allow-insecure.`,
      );
    }
    const server = await httpServer(tls, pages);
    server.maxConnections = LIMITS.sites + LIMITS.strangers + 4096;
    await new Promise<void>((resolve, reject) =>
      server.once('error', reject).listen(port, host, resolve),
    ).catch((error: NodeJS.ErrnoException) => {
      throw new InputError(
        'bad-option',
        `Cannot listen on ${host}, port ${port} (${error.code}). Choose another.`,
      );
    });
    server.on('error', (error) => this.#log('error', 'server-fault', { message: error.message }));
    this.#undo.push(() => new Promise((resolve) => server.close(resolve).closeAllConnections()));
    this.attach(server);
    const url = `${tls ? 'https' : 'http'}://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
    this.#log('info', 'listening', { url });
    return url;
  }

  /** Takes the WebSocket upgrades under `path` on your server, and leaves everything else to you. */
  attach(server: UpgradingServer, { path = '/' }: { path?: string } = {}): void {
    const upgrade = (request: IncomingMessage, stream: Duplex, head: Buffer): void => {
      if (pathOf(request) === socketPath(path) && !this.#closing) this.#gate.upgrade(request, stream, head);
      else if (server.listenerCount('upgrade') === 1) stream.destroy();
    };
    server.on('upgrade', upgrade);
    this.#undo.push(() => server.off('upgrade', upgrade));
  }

  status(): StudyStatus {
    return {
      sites: this.#study.sites.map(({ name }) => ({ name, online: this.#links.isOnline(name) })),
      jobs: this.#jobs.list(),
    };
  }

  /** Hangs up on everyone. Open jobs stay in the journal, and a server given to `attach` stays up. */
  close(): Promise<void> {
    return (this.#closing ??= (async () => {
      await this.#gate.close();
      for (const undo of this.#undo.toReversed()) await undo();
      this.#log('info', 'stopped');
    })());
  }

  #admitAnalyst(analyst: Party, socket: Socket): void {
    const count = (change: number): void =>
      void this.#analysts.set(analyst.name, (this.#analysts.get(analyst.name) ?? 0) + change);
    if ((this.#analysts.get(analyst.name) ?? 0) >= LIMITS.analystConnections) {
      return deny(socket, `An analyst may have ${LIMITS.analystConnections} connections.`, false);
    }
    count(1);
    socket.once('disconnect', () => count(-1));
    serveAnalyst(analyst, socket, { jobs: this.#jobs, status: () => this.status(), log: this.#log });
  }
}
