import * as z from 'zod';
import {
  FEDERATION_ERROR_CODES,
  FederationError,
  INPUT_ERROR_CODES,
  InputError,
  messageOf,
} from './errors.js';

/** An error as it crosses a socket or a thread, or rests in a journal. */
export const failureSchema = z.strictObject({
  code: z.enum([...INPUT_ERROR_CODES, ...FEDERATION_ERROR_CODES]),
  message: z.string(),
  site: z.string().optional(),
  rule: z.string().optional(),
});
export type Failure = z.infer<typeof failureSchema>;

export function toFailure(error: unknown): Failure {
  if (error instanceof FederationError)
    return { code: error.code, message: error.message, site: error.site, rule: error.rule };
  return { code: error instanceof InputError ? error.code : 'failed', message: messageOf(error) };
}

export function toError({ code, message, site, rule }: Failure): Error {
  const input = INPUT_ERROR_CODES.find((known) => known === code);
  return input
    ? new InputError(input, message)
    : new FederationError(code as FederationError['code'], message, { site, rule });
}
