import type { z } from 'zod';
import { InputError } from './errors.js';

/** @throws {@link InputError} that names the first option at fault, and its value. */
export function parseOptions<T>(schema: z.ZodType<T>, given: Record<string, unknown>): T {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const name = String(issue.path[0]);
  const cause = issue.message.replace(/^[\w ]+: /, '').replace(/, received \w+$/, '');
  const value = typeof given[name] === 'number' ? String(given[name]) : JSON.stringify(given[name]);
  throw new InputError('bad-option', `The option ${name} cannot be ${value}: ${cause}.`);
}
