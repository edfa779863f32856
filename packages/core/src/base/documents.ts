import type { z } from 'zod';
import { InputError, type InputErrorCode } from './errors.js';

/** How a kind of document is named in an error, where that is more than its noun. */
export interface Wording {
  code?: InputErrorCode;
  fullName?: string;
  remedy?: string;
  /** The latest format of this kind that can be read; 1 by default. */
  newestFormat?: number;
}

function refusal(cause: string, { code = 'bad-file', remedy }: Wording): InputError {
  return new InputError(code, remedy ? `${cause} ${remedy}` : cause);
}

/** Checks a stored document, such as a model or a study, and words what is wrong with it. */
export function checkDocument<T>(
  schema: z.ZodType<T>,
  value: unknown,
  kind: string,
  wording: Wording = {},
): T {
  const format = (value as { format?: unknown } | null)?.format;
  if (typeof format === 'number' && format > (wording.newestFormat ?? 1)) {
    throw refusal(`The ${kind} has format ${format}, which needs a newer fedslice.`, {
      ...wording,
      remedy: 'Upgrade to read it.',
    });
  }
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  const where = path.length > 0 ? `${path.join('.')}: ` : '';
  throw refusal(`This is not a valid ${wording.fullName ?? kind} (${where}${message}).`, wording);
}

export function parseDocument<T>(schema: z.ZodType<T>, json: string, kind: string, wording: Wording = {}): T {
  let value: unknown;
  try {
    value = JSON.parse(json.replace(/^\uFEFF/, ''));
  } catch {
    // The parser's own message quotes the text, which may be a secret key.
    throw refusal(`The ${kind} is not complete JSON: it is cut short or damaged.`, wording);
  }
  return checkDocument(schema, value, kind, wording);
}
