/** A database's columns as expressions. */
import type { Result } from './link.js';
import { identifier } from './sql.js';

export interface Field {
  name: string;
  /** As float8 for a number, as itself for a date, and as text for the rest. */
  value: string;
  kind: 'number' | 'date' | 'text';
  /** Whether it is a float4, which holds a code for missing rounded. */
  single?: boolean;
}

/** By their OIDs: int8, int2, int4, float4, float8 and numeric; then date, time, timestamp and their zoned forms. */
const [NUMBERS, DATES, BOOLEAN] = [[20, 21, 23, 700, 701, 1700], [1082, 1083, 1114, 1184, 1266], 16];
const FLOAT4 = 700;

export function fieldOf({ name, type }: Result['fields'][number]): Field {
  const column = identifier(name);
  if (NUMBERS.includes(type) || type === BOOLEAN)
    return {
      name,
      kind: 'number',
      single: type === FLOAT4,
      value: `${column}${type === BOOLEAN ? '::int4' : ''}::float8`,
    };
  return DATES.includes(type)
    ? { name, kind: 'date', value: column }
    : { name, kind: 'text', value: `${column}::text` };
}

/** A date is hashed as it is, since a shard is sent no cast that depends on a setting. */
export function cellHash({ kind, value }: Field): string {
  if (kind === 'date') return `hash_array_extended(ARRAY[${value}], 1)`;
  return kind === 'number' ? `hashfloat8extended(${value}, 1)` : `hashtextextended(${value}::text, 1)`;
}

/** An array's hash is linear in its entries', so it is hashed again. */
export function rowHash(fields: readonly Field[]): string {
  return `hashint8extended(hash_array_extended(ARRAY[${fields.map(cellHash).join(', ')}], 1), 1)`;
}
