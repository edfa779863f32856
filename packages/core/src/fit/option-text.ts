import type { z } from 'zod';

export type OptionSchema = z.core.JSONSchema.JSONSchema;

function typed(text: string): unknown {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  return text !== '' && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** An option as a person typed it. Its zod schema checks the value later. */
export function optionFromText({ type, items }: OptionSchema, text: string): unknown {
  if (type === 'array')
    return text.split(',').map((part) => optionFromText((items ?? {}) as OptionSchema, part.trim()));
  return type === 'string' ? text : typed(text);
}
