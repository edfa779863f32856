import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, randomBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import { z } from 'zod';
import { InputError } from '../errors.js';

export function hex(bytes: number): z.ZodString {
  return z.string().regex(new RegExp(`^[0-9a-f]{${2 * bytes}}$`), `expected ${2 * bytes} hexadecimal digits`);
}

export function randomHex(bytes: number): string {
  return bytesToHex(randomBytes(bytes));
}

export function hashText(text: string): string {
  return bytesToHex(sha256(utf8ToBytes(text)));
}

/** Native, and off the calling thread: for large inputs. */
export async function hashBytes(bytes: Uint8Array): Promise<string> {
  return bytesToHex(new Uint8Array(await crypto.subtle.digest('SHA-256', bytes)));
}

/** Checks a stored document, such as a study or a policy, and words what is wrong with it. */
export function checkDocument<T>(schema: z.ZodType<T>, value: unknown, kind: string): T {
  const format = (value as { format?: unknown } | null)?.format;
  if (typeof format === 'number' && format > 1) {
    throw new InputError(
      'bad-file',
      `The ${kind} has format ${format}, which needs a newer fedslice. Upgrade to read it.`,
    );
  }
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new InputError(
    'bad-file',
    `This is not a valid ${kind} (${path.length > 0 ? `${path.join('.')}: ` : ''}${message}).`,
  );
}

export function parseDocument<T>(schema: z.ZodType<T>, json: string, kind: string): T {
  let value: unknown;
  try {
    value = JSON.parse(json.replace(/^\uFEFF/, ''));
  } catch {
    // The parser's own message quotes the text, which may be a secret key.
    throw new InputError('bad-file', `The ${kind} is not complete JSON: it is cut short or damaged.`);
  }
  return checkDocument(schema, value, kind);
}
