import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { checkpoint } from '../../../../core/src/entries/base.js';

export interface Statement {
  text: string;
  values: string[];
}

/** Cells are text, or null. */
export interface Result {
  rows: (string | null)[][];
  fields: { name: string; type: number }[];
}

export interface Fault {
  message: string;
  /** The SQLSTATE, if the server refused a statement. */
  state?: string;
  /** Set if another try might succeed. */
  outage?: 'unreachable' | 'dropped';
}

export type Order = Statement | 'open' | 'stop';
export type Reply = Result | { fault: Fault };

/** The places of the counters that both threads share. */
export const [REPLIES, BEATS] = [0, 1];
export const BEAT_MS = 1000;
/** How long the server has to confirm that it stopped a statement. */
export const CANCEL_MS = 1000;
const SILENCE_MS = 60 * BEAT_MS;
const CHECKPOINT_MS = 100;

/** Statistics are plain functions of rows, so a thread holds the connection while the caller blocks. */
export class Link {
  readonly #worker: Worker;
  readonly #channel = new MessageChannel();
  readonly #flags = new Int32Array(new SharedArrayBuffer(8));
  #asking = false;

  constructor(url: string) {
    const port = this.#channel.port2;
    this.#worker = new Worker(new URL('./session-thread.js', import.meta.url), {
      execArgv: [],
      workerData: { url, port, flags: this.#flags },
      transferList: [port],
    });
    this.#worker.on('error', () => undefined).unref();
  }

  /** @throws what {@link checkpoint} throws. The link must then be closed. */
  ask(order: Statement | 'open'): Reply {
    checkpoint();
    this.#channel.port1.postMessage(order);
    this.#asking = true;
    for (let [beats, silentMs] = [0, 0]; silentMs < SILENCE_MS; checkpoint()) {
      const reply = this.#receive();
      if (reply && reply !== 'stopped') {
        this.#asking = false;
        return reply;
      }
      const heard = Atomics.load(this.#flags, BEATS);
      [beats, silentMs] = [heard, heard === beats ? silentMs + CHECKPOINT_MS : 0];
    }
    return { fault: { message: 'the thread that holds the connection stopped' } };
  }

  /** @throws what {@link checkpoint} throws. */
  pause(ms: number): void {
    for (let left = ms; left > 0; left -= CHECKPOINT_MS) {
      checkpoint();
      Atomics.wait(this.#flags, REPLIES, Atomics.load(this.#flags, REPLIES), Math.min(left, CHECKPOINT_MS));
    }
  }

  /** A server does not notice a closed connection while it works, so a running statement is cancelled first. */
  close(): void {
    if (this.#asking) {
      this.#channel.port1.postMessage('stop');
      const deadline = performance.now() + CANCEL_MS;
      while (performance.now() < deadline) if (this.#receive() === 'stopped') break;
    }
    this.#channel.port1.close();
    void this.#worker.terminate();
  }

  /** Waits for one short while at most. */
  #receive(): Reply | 'stopped' | undefined {
    const replies = Atomics.load(this.#flags, REPLIES);
    const take = (): Reply | 'stopped' | undefined =>
      receiveMessageOnPort(this.#channel.port1)?.message as Reply | 'stopped' | undefined;
    const waiting = take();
    if (waiting) return waiting;
    Atomics.wait(this.#flags, REPLIES, replies, CHECKPOINT_MS);
    return take();
  }
}
