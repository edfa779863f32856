import type { Socket } from 'socket.io';
import {
  Channel,
  fromSiteSchema,
  LIMITS,
  type ABILITIES,
  type FromSite,
  type Log,
  type ToSite,
  type Welcome,
} from '../../core/src/entries/network.js';
import { deny, welcome } from './gate.js';

export interface SiteEvents {
  /** The site has come online or gone offline. */
  onChange(site: string): void;
  onMessage(site: string, message: FromSite, body: Uint8Array): void;
}

interface Link {
  socket: Socket;
  channel: Channel<FromSite, ToSite>;
}

/** How long a site's first connection has to show that it is alive, when a second one comes. */
const PROBE_MS = 4000;

/** The one connection of each site that is online. */
export class SiteLinks {
  readonly #links = new Map<string, Link>();
  /** The largest upload that has been asked of each site. It may send no larger. */
  readonly #asked = new Map<string, number>();
  readonly #events: SiteEvents;
  readonly #log: Log;

  constructor(events: SiteEvents, log: Log) {
    this.#events = events;
    this.#log = log;
  }

  isOnline(site: string): boolean {
    return this.#links.has(site);
  }

  takes(site: string, ability: keyof typeof ABILITIES): boolean {
    return this.#links.get(site)?.socket.handshake.auth[ability] === true;
  }

  /** Nothing is known of a site that is away. */
  lacks(site: string, ability: keyof typeof ABILITIES): boolean {
    return this.#links.has(site) && !this.takes(site, ability);
  }

  send(site: string, message: ToSite, uploadBytes = 0): void {
    this.#asked.set(site, Math.max(uploadBytes, this.#asked.get(site) ?? 0));
    const link = this.#links.get(site);
    if (link && link.channel.backlog > 8 * LIMITS.openJobs) this.drop(site, 'it does not read its messages');
    else link?.channel.send(message);
  }

  /** Cuts a link that broke the protocol. The site may dial again, and its jobs wait for it. */
  drop(site: string, reason: string): void {
    const link = this.#links.get(site);
    if (!link) return;
    this.#log('warn', 'dropped', { site, reason });
    deny(link.socket, `Dropped: ${reason}.`, false);
  }

  /** A second connection is refused while the first answers. After a silent loss of the link, it takes over. */
  async admit(site: string, socket: Socket, news: () => Welcome): Promise<void> {
    const first = this.#links.get(site);
    if (first && (await isAlive(first.socket))) {
      this.#log('warn', 'denied', { name: site, message: 'a second connection' });
      return deny(
        socket,
        `The site ${site} is already connected. Stop the other process; if there is none, its key is in other hands.`,
        true,
      );
    }
    if (!socket.connected) return;
    if (first && this.#links.get(site) === first) this.drop(site, 'a new connection took over');
    if (this.#links.has(site)) return deny(socket, 'Another connection of this site came first.', false);

    const channel = new Channel<FromSite, ToSite>(socket, {
      schema: fromSiteSchema,
      limits: () => ({ headerBytes: LIMITS.controlBytes, bodyBytes: this.#asked.get(site) ?? 0 }),
      onMessage: (message, body) => this.#events.onMessage(site, message, body),
      onFault: (reason) => this.drop(site, reason),
    });
    this.#links.set(site, { socket, channel });
    socket.once('disconnect', (reason) => {
      this.#links.delete(site);
      this.#log('info', 'site-offline', { site, reason });
      this.#events.onChange(site);
    });
    welcome(socket, news());
    this.#log('info', 'site-online', { site });
    this.#events.onChange(site);
  }
}

/** Only the probe's own answer counts: other packets may be the last that a dead process sent. */
function isAlive(socket: Socket): Promise<boolean> {
  return new Promise((resolve) => {
    const settle = (alive: boolean): void => {
      clearTimeout(timer);
      socket.off('disconnect', lost);
      resolve(alive);
    };
    const [heard, lost] = [(): void => settle(true), (): void => settle(false)];
    const timer = setTimeout(lost, PROBE_MS);
    socket.on('disconnect', lost);
    socket.emit('probe', heard);
  });
}
