import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { InputError } from '../../../../core/src/errors.js';
import type { DatabaseAddress } from '../../site/site-data.js';

export interface Statement {
  text: string;
  values: string[];
}

/** Cells are text, or null. */
export interface Result {
  rows: (string | null)[][];
  fields: { name: string; type: number }[];
}

export type Reply = Result | { fault: { message: string; code?: string } };

export const BEAT_MS = 1000;
const SILENCE_MS = 60 * BEAT_MS;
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
/** The system's own codes, such as EPIPE, start with E. */
const SQLSTATE = /^[^E].{4}$/;
/** Classes of SQLSTATE whose messages speak of connections, rights, syntax and resources. Others may quote a cell. */
const HARMLESS = /^(08|0A|25|28|3D|3F|42|53|54|57|HV)/;

/**
 * One read-only snapshot of a database. Statistics are plain functions of rows, so a thread holds the connection while
 * the caller blocks.
 */
export class Session {
  readonly #name: string;
  readonly #worker: Worker;
  readonly #channel = new MessageChannel();
  /** Whether a reply is ready, and the thread's heartbeats. */
  readonly #flags = new Int32Array(new SharedArrayBuffer(8));

  constructor({ url, name, repeatable }: DatabaseAddress) {
    const port = this.#channel.port2;
    this.#name = name;
    this.#worker = new Worker(new URL('./session-thread.js', import.meta.url), {
      execArgv: [],
      workerData: { url, port, flags: this.#flags },
      transferList: [port],
    });
    this.#worker.on('error', () => undefined).unref();
    try {
      this.run('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY');
      this.run(
        'SELECT set_config(key, value, true) FROM json_each_text($1::json) JOIN pg_settings ON name = key',
        JSON.stringify({ ...SETTINGS, ...(repeatable && { max_parallel_workers_per_gather: '0' }) }),
      );
    } catch (error) {
      this.close();
      throw error;
    }
  }

  run(text: string, ...values: string[]): Result {
    const [flags, { port1: port }] = [this.#flags, this.#channel];
    Atomics.store(flags, 0, 0);
    port.postMessage({ text, values });
    for (
      let beats = -1;
      Atomics.wait(flags, 0, 0, SILENCE_MS) === 'timed-out';
      beats = Atomics.load(flags, 1)
    ) {
      if (Atomics.load(flags, 1) === beats) throw new Error(`The thread that reads ${this.#name} stopped.`);
    }
    const reply = receiveMessageOnPort(port)?.message as Reply;
    if (!('fault' in reply)) return reply;
    const { code = '', message } = reply.fault;
    const cause =
      SQLSTATE.test(code) && !HARMLESS.test(code)
        ? `the database refused a value, with SQLSTATE ${code}. Its own log has the details`
        : message || code;
    throw new InputError('bad-file', `Cannot read ${this.#name}: ${cause.replace(/\.$/, '')}.`);
  }

  close(): void {
    this.#channel.port1.close();
    void this.#worker.terminate();
  }
}
