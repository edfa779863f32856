import { concatBytes } from '@noble/hashes/utils.js';
import { InputError } from '../../../../core/src/entries/base.js';
import { SLICE_BYTES } from '../bytes.js';
import { damagedGzip, FILE_LIMITS, tooLarge } from '../limits.js';

/** A file's bytes in order. Its maker may reuse a chunk once the next is asked for. */
export type Chunks = AsyncIterable<Uint8Array>;

/** The first `size` bytes or more, whether they are all, and the whole stream again. */
export async function peek(
  chunks: Chunks,
  size: number,
): Promise<{ head: Uint8Array; ended: boolean; all: Chunks }> {
  const rest = chunks[Symbol.asyncIterator]();
  const parts = [];
  let [length, ended] = [0, false];
  while (length <= size && !ended) {
    const next = await rest.next();
    if (next.done) ended = true;
    else length += parts[parts.push(new Uint8Array(next.value)) - 1].length;
  }
  const head = concatBytes(...parts);
  async function* all(): Chunks {
    yield head;
    if (!ended) yield* { [Symbol.asyncIterator]: () => rest };
  }
  return { head, ended, all: all() };
}

/** For the forms that must be held whole. */
export async function gather(chunks: Chunks, name: string): Promise<Uint8Array> {
  const parts = [];
  let size = 0;
  for await (const chunk of chunks) {
    if ((size += chunk.length) > FILE_LIMITS.bytes) throw tooLarge(name, 'bytes');
    parts.push(new Uint8Array(chunk));
  }
  const whole = new Uint8Array(size);
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}

export async function* chunksOf(stream: ReadableStream<Uint8Array>): Chunks {
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    reader.cancel().catch(() => undefined);
  }
}

/** Beyond the limit for files in memory, a bomb could fill the disk. */
const MAX_EXPANSION = 100;

export async function* gunzipped(chunks: Chunks | Uint8Array[], name: string): Chunks {
  const { readable, writable } = new DecompressionStream('gzip');
  const writer = writable.getWriter();
  let [packed, unpacked] = [0, 0];
  const feed = async (): Promise<void> => {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
        const slice = new Uint8Array(chunk.subarray(at, at + SLICE_BYTES));
        packed += slice.length;
        await writer.write(slice);
      }
    }
    await writer.close();
  };
  feed().catch((error: unknown) => writer.abort(error).catch(() => undefined));
  try {
    for await (const chunk of chunksOf(readable)) {
      if ((unpacked += chunk.length) > Math.max(FILE_LIMITS.bytes, MAX_EXPANSION * packed))
        throw tooLarge(`${name}, once unpacked`, 'bytes');
      yield chunk;
    }
  } catch (error) {
    throw error instanceof InputError ? error : damagedGzip(name);
  }
}

/** Output beyond this is first only counted, so that a bomb is refused in little memory. */
const TRUSTED_BYTES = 32e6;

export async function gunzip(bytes: Uint8Array, name: string): Promise<Uint8Array> {
  const start: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of gunzipped([bytes], name)) {
    if ((size += chunk.length) > FILE_LIMITS.bytes) throw tooLarge(`${name}, once unpacked`, 'bytes');
    if (size <= TRUSTED_BYTES) start.push(chunk);
  }
  if (size <= TRUSTED_BYTES) return concatBytes(...start);
  const whole = new Uint8Array(size);
  let at = 0;
  for await (const chunk of gunzipped([bytes], name)) whole.set(chunk, (at += chunk.length) - chunk.length);
  return whole;
}
