import { createServer, type IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { Server, type Socket } from 'socket.io';
import { messageOf, randomHex } from '../../core/src/entries/base.js';
import {
  connectionClaim,
  isLoopback,
  LIMITS,
  proofSchema,
  PROTOCOL,
  studyHash,
  verify,
  versionSchema,
  type Log,
  type Party,
  type Role,
  type Study,
  type Welcome,
} from '../../core/src/entries/network.js';
import { RateLimit } from './rate-limit.js';

const HEARTBEAT = { pingInterval: 5000, pingTimeout: 20_000 };
/** Time for a last message to leave before its connection is cut. */
const PARTING_MS = 1000;

export interface GateOptions {
  study: Study;
  allowInsecure: boolean;
  log: Log;
  /** Takes a connection that has proved its key, and must {@link welcome} or {@link deny} it. */
  admit(role: Role, party: Party, socket: Socket): Promise<void> | void;
}

export function welcome(socket: Socket, news: Welcome = {}): void {
  socket.emit('welcome', news);
}

/** Says why, and hangs up. After a `final` denial the peer does not dial again. */
export function deny(socket: Socket, message: string, final: boolean): void {
  socket.emit('denied', { message, final });
  socket.disconnect(true);
  setTimeout(() => socket.request.socket.destroy(), PARTING_MS).unref();
}

/** Lets through only connections that prove a key of the study, and spends almost nothing on the rest. */
export class Gate {
  readonly #options: GateOptions;
  readonly #studyHash: string;
  readonly #rate = new RateLimit();
  /** socket.io closes and rewires the server that it is given, so it gets one that never listens. */
  readonly #relay = createServer();
  readonly #io: Server;
  readonly #streams = new Set<Duplex>();
  /** Connections without a proof, the oldest first, and how to stop watching each. */
  readonly #strangers = new Map<Duplex, () => void>();

  constructor(options: GateOptions) {
    this.#options = options;
    this.#studyHash = studyHash(options.study);
    this.#io = new Server(this.#relay, {
      transports: ['websocket'],
      serveClient: false,
      maxHttpBufferSize: LIMITS.chunkBytes + 1024,
      ...HEARTBEAT,
    });
    this.#io.on('connection', (socket) => this.#challenge(socket));
  }

  /** Takes a WebSocket upgrade that is meant for the coordinator. */
  upgrade(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    stream.on('error', () => stream.destroy());
    const address = request.socket.remoteAddress ?? '';
    const turnAway = (status: string): void =>
      void stream.end(`HTTP/1.1 ${status}\r\nConnection: close\r\n\r\n`, () => stream.destroy());
    if (!this.#rate.allows(address)) return turnAway('429 Too Many Requests');
    if (!('encrypted' in request.socket) && !isLoopback(address) && !this.#options.allowInsecure)
      return turnAway('403 Forbidden');
    this.#watch(stream, head.length);
    request.url = `/socket.io/${request.url?.replace(/^[^?]*/, '') ?? ''}`;
    this.#relay.emit('upgrade', request, stream, head);
  }

  async close(): Promise<void> {
    for (const stream of this.#streams) stream.destroy();
    await this.#io.close();
  }

  /** Bytes are counted below the WebSocket, so that not even one large frame is gathered for a stranger. */
  #watch(stream: Duplex, received: number): void {
    if (this.#strangers.size >= LIMITS.strangers) {
      const [[oldest, forgetOldest]] = this.#strangers;
      forgetOldest();
      oldest.destroy();
    }
    const timer = setTimeout(() => stream.destroy(), LIMITS.handshakeMs);
    const count = ({ length }: Buffer): void => {
      if ((received += length) > LIMITS.strangerBytes) stream.destroy();
    };
    const forget = (): void => {
      clearTimeout(timer);
      stream.off('data', count);
      this.#strangers.delete(stream);
    };
    this.#strangers.set(stream, forget);
    this.#streams.add(stream);
    stream.prependListener('data', count);
    stream.once('close', () => {
      forget();
      this.#streams.delete(stream);
    });
  }

  #challenge(socket: Socket): void {
    const nonce = randomHex(32);
    socket.once('proof', (value: unknown) => {
      this.#check(socket, nonce, value).catch((error: unknown) => {
        this.#options.log('error', 'handshake-fault', { message: messageOf(error) });
        socket.disconnect(true);
      });
    });
    socket.emit('challenge', { protocol: PROTOCOL, nonce });
  }

  async #check(socket: Socket, nonce: string, value: unknown): Promise<void> {
    const { study, log } = this.#options;
    const refuse = (message: string, name?: string): void => {
      log('warn', 'denied', { address: socket.handshake.address, name, message });
      deny(socket, message, true);
    };
    const protocol = versionSchema.safeParse(value).data?.protocol ?? PROTOCOL;
    if (protocol !== PROTOCOL)
      return refuse(`The coordinator speaks protocol ${PROTOCOL}, not ${protocol}. Use the same release.`);
    const proof = proofSchema.safeParse(value).data;
    if (!proof) return refuse('The proof is malformed.');
    const party = (proof.role === 'site' ? study.sites : study.analysts).find(({ key }) => key === proof.key);
    if (!party)
      return refuse(`This key is not one of the ${proof.role}s in the coordinator's copy of the study.`);
    if (!(await verify(party.key, connectionClaim(nonce, proof.role, proof.study), proof.signature))) {
      return refuse('The proof is not signed by this key.');
    }
    if (proof.study !== this.#studyHash) {
      return refuse(
        "Your study file differs from the coordinator's. Agree on one file, and give every party a copy.",
        party.name,
      );
    }
    this.#strangers.get(socket.request.socket)?.();
    if (socket.connected) await this.#options.admit(proof.role, party, socket);
  }
}
