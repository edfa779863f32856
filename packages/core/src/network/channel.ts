import * as z from 'zod';
import { messageOf } from '../base/errors.js';
import { LIMITS } from './limits.js';

/** The part of a socket.io socket, on either side, that a channel uses. */
interface Wire {
  emit(event: string, ...args: unknown[]): unknown;
  on(event: string, listener: (...args: unknown[]) => void): unknown;
}

interface ChannelOptions<In> {
  schema: z.ZodType<In>;
  /** The most that the next message may declare. */
  limits(): { headerBytes: number; bodyBytes: number };
  onMessage(message: In, body: Uint8Array): void;
  /** The peer broke the protocol. The channel delivers nothing more. */
  onFault(reason: string): void;
}

/**
 * Chunks that may await their receipts. A heartbeat queues behind them, so the window starts small and grows
 * only while receipts are prompt.
 */
const WINDOW = { least: 2, most: 32, promptMs: 1000 };
/** The lengths of the header and the body. */
const PREFIX_BYTES = 8;
const NO_BODY = new Uint8Array(0);

const chunkSchema = z.tuple([
  z
    .union([z.instanceof(Uint8Array), z.instanceof(ArrayBuffer)])
    .refine(({ byteLength }) => byteLength <= LIMITS.chunkBytes),
  z.custom<() => void>((value) => typeof value === 'function').optional(),
]);

function* chunksOf(message: unknown, body: Uint8Array): Generator<Uint8Array, void> {
  const header = new TextEncoder().encode(JSON.stringify(message));
  const prefix = new DataView(new ArrayBuffer(PREFIX_BYTES));
  prefix.setUint32(0, header.length);
  prefix.setUint32(4, body.length);
  const parts = [new Uint8Array(prefix.buffer), header, body];
  const total = PREFIX_BYTES + header.length + body.length;
  for (let start = 0; start < total; start += LIMITS.chunkBytes) {
    const chunk = new Uint8Array(Math.min(LIMITS.chunkBytes, total - start));
    let offset = -start;
    for (const part of parts) {
      if (offset < chunk.length)
        chunk.set(part.subarray(Math.max(0, -offset), chunk.length - offset), Math.max(0, offset));
      offset += part.length;
    }
    yield chunk;
  }
}

/**
 * Messages of any size over one connection: a JSON header and a binary body, cut into chunks. A sender waits
 * for acknowledgements, so a slow link never piles chunks up or starves the heartbeats.
 */
export class Channel<In, Out> {
  readonly #wire: Wire;
  readonly #options: ChannelOptions<In>;
  readonly #outgoing: Generator<Uint8Array, void>[] = [];
  #unacknowledged = 0;
  #sinceReceipt = 0;
  #window = WINDOW.least;
  #incoming?: { headerBytes: number; bytes: Uint8Array; filled: number };
  #broken = false;

  constructor(wire: Wire, options: ChannelOptions<In>) {
    this.#wire = wire;
    this.#options = options;
    wire.on('chunk', (...args) => this.#receive(args));
  }

  /** Messages that have not yet left whole. */
  get backlog(): number {
    return this.#outgoing.length;
  }

  send(message: Out, body: Uint8Array = NO_BODY): void {
    this.#outgoing.push(chunksOf(message, body));
    this.#pump();
  }

  #pump(): void {
    while (this.#unacknowledged < this.#window && this.#outgoing.length > 0) {
      const next = this.#outgoing[0].next();
      if (next.done) {
        this.#outgoing.shift();
        continue;
      }
      // Small messages share a receipt.
      this.#sinceReceipt += next.value.length;
      if (this.#sinceReceipt < LIMITS.chunkBytes) {
        this.#wire.emit('chunk', next.value);
        continue;
      }
      this.#sinceReceipt = 0;
      this.#unacknowledged++;
      const sent = performance.now();
      this.#wire.emit('chunk', next.value, () => {
        const change = performance.now() - sent < WINDOW.promptMs ? 1 : -1;
        this.#window = Math.min(WINDOW.most, Math.max(WINDOW.least, this.#window + change));
        this.#unacknowledged--;
        this.#pump();
      });
    }
  }

  #receive(args: unknown[]): void {
    if (this.#broken) return;
    let complete: { message: In; body: Uint8Array } | undefined;
    try {
      complete = this.#take(args);
    } catch (error) {
      this.#broken = true;
      this.#incoming = undefined;
      return this.#options.onFault(messageOf(error));
    }
    if (complete) this.#options.onMessage(complete.message, complete.body);
  }

  #take(args: unknown[]): { message: In; body: Uint8Array } | undefined {
    const parsed = chunkSchema.safeParse(args);
    if (!parsed.success) throw new Error('a chunk is malformed');
    const [data, acknowledge] = parsed.data;
    const chunk = data instanceof Uint8Array ? data : new Uint8Array(data);
    const incoming = (this.#incoming ??= this.#begin(chunk));
    if (chunk.length !== Math.min(LIMITS.chunkBytes, incoming.bytes.length - incoming.filled))
      throw new Error('a chunk has the wrong length');
    incoming.bytes.set(chunk, incoming.filled);
    incoming.filled += chunk.length;
    acknowledge?.();
    if (incoming.filled < incoming.bytes.length) return undefined;
    this.#incoming = undefined;
    const end = PREFIX_BYTES + incoming.headerBytes;
    return {
      message: this.#readHeader(incoming.bytes.subarray(PREFIX_BYTES, end)),
      body: incoming.bytes.subarray(end),
    };
  }

  #begin(chunk: Uint8Array): { headerBytes: number; bytes: Uint8Array; filled: number } {
    if (chunk.length < PREFIX_BYTES) throw new Error('a message is malformed');
    const prefix = new DataView(chunk.buffer, chunk.byteOffset, PREFIX_BYTES);
    const [headerBytes, bodyBytes] = [prefix.getUint32(0), prefix.getUint32(4)];
    const limits = this.#options.limits();
    if (headerBytes > limits.headerBytes || bodyBytes > limits.bodyBytes)
      throw new Error('a message is too large');
    return { headerBytes, bytes: new Uint8Array(PREFIX_BYTES + headerBytes + bodyBytes), filled: 0 };
  }

  #readHeader(bytes: Uint8Array): In {
    try {
      return this.#options.schema.parse(JSON.parse(new TextDecoder().decode(bytes)));
    } catch {
      throw new Error('a message is malformed');
    }
  }
}
