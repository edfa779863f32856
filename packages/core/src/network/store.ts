import type { z } from 'zod';
import { parseDocument, type Kind } from '../base/documents.js';
import { InputError, messageOf } from '../base/errors.js';

/** Private, durable storage of one party. A promise resolves only once the change would survive a power cut. */
export interface Store {
  read(name: string): Promise<Uint8Array | undefined>;
  /** Replaces the whole entry, atomically. */
  write(name: string, content: string | Uint8Array): Promise<void>;
  append(name: string, content: string): Promise<void>;
  remove(name: string): Promise<void>;
  list(): Promise<string[]>;
}

const NEWLINE = 10;

function parseStored<T>(kind: Kind<z.ZodType<T>>, bytes: Uint8Array, where: string): T {
  try {
    return parseDocument(kind, new TextDecoder().decode(bytes));
  } catch (error) {
    throw new InputError('bad-file', `In the state folder, ${where}: ${messageOf(error)}`);
  }
}

export async function readStored<T>(
  store: Store,
  name: string,
  kind: Kind<z.ZodType<T>>,
): Promise<T | undefined> {
  const bytes = await store.read(name);
  return bytes && parseStored(kind, bytes, name);
}

/** The ids in the names `prefix-ID.extension`. */
export function idsIn(names: readonly string[], prefix: string): string[] {
  const pattern = new RegExp(`^${prefix}-([0-9a-f]+)\\.jsonl?$`);
  return names.flatMap((name) => pattern.exec(name)?.[1] ?? []);
}

export async function storedIds(store: Store, prefix: string): Promise<string[]> {
  return idsIn(await store.list(), prefix);
}

/** The whole lines of a log. A last line without its end is a write that a crash cut short. */
function splitLines(bytes: Uint8Array): { lines: Uint8Array[]; whole: number } {
  const lines = [];
  let start = 0;
  for (let end = bytes.indexOf(NEWLINE); end >= 0; end = bytes.indexOf(NEWLINE, start)) {
    lines.push(bytes.subarray(start, end));
    start = end + 1;
  }
  return { lines, whole: start };
}

/** An append-only log of JSON records, a line each. */
export class RecordLog<T> {
  readonly #store: Store;
  readonly #name: string;
  #tail: Promise<void> = Promise.resolve();

  constructor(store: Store, name: string) {
    this.#store = store;
    this.#name = name;
  }

  /** Reads the log, and cuts off a torn last line: nothing was sent on the strength of it. */
  async recover(kind: Kind<z.ZodType<T>>): Promise<T[]> {
    const bytes = (await this.#store.read(this.#name)) ?? new Uint8Array(0);
    const { lines, whole } = splitLines(bytes);
    if (whole < bytes.length) await this.#store.write(this.#name, bytes.subarray(0, whole));
    return lines.map((line, i) => parseStored(kind, line, `${this.#name}, line ${i + 1}`));
  }

  /** Records are written in order. After a failed write every later one fails, since the log may be torn. */
  append(record: T): Promise<void> {
    return (this.#tail = this.#tail.then(() =>
      this.#store.append(this.#name, `${JSON.stringify(record)}\n`),
    ));
  }
}
