import { deferred, FederationError, listNames } from '../../core/src/entries/base.js';
import type { FromSite, ToSite } from '../../core/src/entries/network.js';
import type { SiteLinks } from './site-links.js';

export interface Question {
  sites: readonly string[];
  message(site: string): ToSite;
  /** The size of the upload that answers it, if one does. */
  uploadBytes?: number;
  /** Takes an awaited site's message, and says whether that was its answer. */
  take(site: string, message: FromSite, body: Uint8Array): boolean | Promise<boolean>;
  /** How long a site may stay offline. */
  offlineMs: number;
  /** How long the whole step may take. */
  patienceMs: number;
}

const CHECK_MS = 100;

/** One question to some sites, open until each has answered once. A site that comes back is asked again. */
export class Poll {
  readonly awaited: Set<string>;
  readonly done: Promise<void>;
  readonly #question: Question;
  readonly #links: SiteLinks;
  readonly #outcome = deferred();

  constructor(question: Question, links: SiteLinks, signal: AbortSignal) {
    this.awaited = new Set(question.sites);
    this.#question = question;
    this.#links = links;
    const started = performance.now();
    const lastSeen = new Map<string, number>();
    const timer = setInterval(() => this.#checkTime(started, lastSeen), CHECK_MS);
    const abort = (): void => this.#outcome.reject(signal.reason);
    if (signal.aborted) abort();
    else for (const site of question.sites) this.ask(site);
    signal.addEventListener('abort', abort);
    this.done = this.#outcome.promise.finally(() => {
      clearInterval(timer);
      signal.removeEventListener('abort', abort);
      this.awaited.clear();
    });
  }

  ask(site: string): void {
    if (this.awaited.has(site))
      this.#links.send(site, this.#question.message(site), this.#question.uploadBytes);
  }

  receive(site: string, message: FromSite, body: Uint8Array): void {
    if (!this.awaited.has(site)) return;
    const settle = (answered: boolean): void => {
      if (answered && this.awaited.delete(site) && this.awaited.size === 0) this.#outcome.resolve();
    };
    // An upload is settled at once, so that a copy right behind it finds the site no longer awaited.
    const taken = this.#question.take(site, message, body);
    if (typeof taken === 'boolean') settle(taken);
    else taken.then(settle, this.#outcome.reject);
  }

  #checkTime(started: number, lastSeen: Map<string, number>): void {
    const { offlineMs, patienceMs } = this.#question;
    const now = performance.now();
    for (const site of this.awaited) if (this.#links.isOnline(site)) lastSeen.set(site, now);
    const lost = [...this.awaited].filter((site) => now - (lastSeen.get(site) ?? started) > offlineMs);
    const fail = (sites: string[], what: string): void =>
      this.#outcome.reject(
        new FederationError(
          'site-lost',
          `The ${sites.length > 1 ? 'sites' : 'site'} ${listNames(sites)} ${what}. A job never goes on without one of its sites: submit again when all are online.`,
          { site: sites[0] },
        ),
      );
    if (lost.length > 0)
      fail(
        [...this.awaited].filter((site) => !this.#links.isOnline(site)),
        `stayed offline for ${offlineMs / 1000} s`,
      );
    else if (now - started > patienceMs)
      fail([...this.awaited], `gave no answer in ${patienceMs / 3_600_000} h`);
  }
}
