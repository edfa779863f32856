import { io, type Socket } from 'socket.io-client';
import type { z } from 'zod';
import { FederationError } from '../../core/src/entries/base.js';
import {
  ABILITIES,
  challengeSchema,
  Channel,
  checkServerUrl,
  connectionClaim,
  denialSchema,
  LIMITS,
  PROTOCOL,
  sign,
  socketPath,
  studyHash,
  versionSchema,
  welcomeSchema,
  type Identity,
  type Role,
  type Study,
  type Welcome,
} from '../../core/src/entries/network.js';

export interface ConnectionOptions {
  /** The coordinator's URL. */
  server: string;
  /** This party's own copy. */
  study: Study;
  identity: Identity;
  /** Allows plain http beyond this machine. */
  allowInsecure?: boolean;
  /** In Node, the PEM certificates to trust in place of the usual authorities. */
  ca?: string;
}

export interface ConnectionHandlers<In> {
  schema: z.ZodType<In>;
  onOpen(welcome: Welcome): void;
  onMessage(message: In): void;
  /** The link is down, or an attempt failed. Another attempt follows. */
  onDown(reason: string): void;
  /** The coordinator will never take this party. No attempt follows. */
  onDenied(error: FederationError): void;
}

const RETRY_MS = { first: 100, most: 2000 };

function describe(error: Error & { description?: { message?: string } }): string {
  return error.description?.message || error.message;
}

/** An authenticated link to the coordinator that only dials out, and dials again whenever it drops. */
export class Connection<In, Out> {
  readonly #role: Role;
  readonly #options: ConnectionOptions;
  readonly #handlers: ConnectionHandlers<In>;
  readonly #url: URL;
  #socket?: Socket;
  #channel?: Channel<In, Out>;
  #timer?: ReturnType<typeof setTimeout>;
  #retryMs = RETRY_MS.first;
  #closed = false;

  constructor(role: Role, options: ConnectionOptions, handlers: ConnectionHandlers<In>) {
    this.#role = role;
    this.#options = options;
    this.#handlers = handlers;
    this.#url = checkServerUrl(options.server, options.allowInsecure ?? false);
  }

  get isOpen(): boolean {
    return this.#channel !== undefined;
  }

  /** Does nothing while the link is down: after `onOpen`, whatever is still wanted is asked for again. */
  send(message: Out, body?: Uint8Array): void {
    this.#channel?.send(message, body);
  }

  open(): void {
    if (this.#closed || this.#socket) return;
    const { ca } = this.#options;
    const socket = io(this.#url.origin, {
      path: socketPath(this.#url.pathname),
      transports: ['websocket'],
      reconnection: false,
      forceNew: true,
      auth: ABILITIES,
      ca,
      // engine.io passes this on as given, so it must be said for certificates to be checked everywhere.
      rejectUnauthorized: true,
    });
    this.#socket = socket;
    const drop = (reason: string): void => {
      if (this.#socket === socket) this.#retry(reason);
    };
    this.#timer = setTimeout(() => drop('the handshake timed out'), 2 * LIMITS.handshakeMs);
    socket.on('connect_error', (error) => drop(describe(error)));
    socket.on('disconnect', drop);
    socket.on('probe', (answer: unknown) => typeof answer === 'function' && (answer as () => void)());
    socket.once('challenge', (challenge: unknown) => void this.#prove(socket, challenge));
    socket.once('denied', (value: unknown) => {
      const denial = denialSchema.safeParse(value).data;
      if (denial?.final) this.#deny(denial.message);
      else drop(denial?.message ?? 'denied');
    });
    socket.once('welcome', (value: unknown) => {
      clearTimeout(this.#timer);
      this.#retryMs = RETRY_MS.first;
      this.#channel = new Channel(socket, {
        schema: this.#handlers.schema,
        limits: () => ({ headerBytes: LIMITS.headerBytes, bodyBytes: 0 }),
        onMessage: (message) => this.#handlers.onMessage(message),
        onFault: (reason) => drop(`from the coordinator, ${reason}`),
      });
      this.#handlers.onOpen(welcomeSchema.safeParse(value).data ?? {});
    });
  }

  close(): void {
    this.#closed = true;
    this.#hangUp();
  }

  async #prove(socket: Socket, value: unknown): Promise<void> {
    const challenge = challengeSchema.safeParse(value).data;
    if (!challenge) {
      const theirs = versionSchema.safeParse(value).data?.protocol ?? 'none';
      return this.#deny(
        `The coordinator speaks protocol ${theirs} and this fedslice speaks ${PROTOCOL}. Use the same release.`,
      );
    }
    const { identity } = this.#options;
    const study = studyHash(this.#options.study);
    const signature = await sign(identity, connectionClaim(challenge.nonce, this.#role, study));
    socket.emit('proof', { protocol: PROTOCOL, role: this.#role, key: identity.publicKey, study, signature });
  }

  #deny(message: string): void {
    this.close();
    this.#handlers.onDenied(new FederationError('denied', message));
  }

  #retry(reason: string): void {
    this.#hangUp();
    this.#timer = setTimeout(() => this.open(), this.#retryMs);
    this.#retryMs = Math.min(RETRY_MS.most, 2 * this.#retryMs);
    this.#handlers.onDown(reason);
  }

  #hangUp(): void {
    const socket = this.#socket;
    clearTimeout(this.#timer);
    this.#socket = this.#channel = undefined;
    socket?.off().disconnect();
  }
}
