/** A database's columns as expressions, none of which a cell can make fail. */
import { PLAIN_NUMBER } from '../../../../core/src/entries/data.js';
import type { Result } from './link.js';
import { identifier, numberLiteral, textLiteral } from './sql.js';

export interface Field {
  name: string;
  /** As float8 for a number, as itself for a date, and as text for the rest. */
  value: string;
  /** As text that can be fetched. A cell that is too long, or is not in the database's encoding, has a stand-in. */
  text: string;
  kind: 'number' | 'date' | 'text';
  /** Whether it is a float4, which holds a code for missing rounded. */
  single?: boolean;
  /** Of a numeric: a quicker `value`, which serves if no row meets the condition `fails`. */
  cast?: { value: string; fails: string };
}

/** By their OIDs: int8, int2, int4, float4, float8 and numeric; then date, time, timestamp and their zoned forms. */
const [NUMBERS, DATES, BOOLEAN] = [[20, 21, 23, 700, 701, 1700], [1082, 1083, 1114, 1184, 1266], 16];
const [FLOAT4, NUMERIC] = [700, 1700];
/** Beyond these a decimal rounds to 0 or to infinity, and the database's cast stops instead. */
const FLOAT8 = { least: '2.4703282292062328e-324', most: '1.7976931348623158e308' };
const LONGEST_BYTES = 65_536;
/** Starts every stand-in. It is a space, which a cell's reader trims. */
export const STAND_IN = '\f';
export const INFINITIES = "'Infinity'::float8, '-Infinity'::float8";

const FOLLOWING = String.raw`[\x80-\xbf]`;
/** Encodings that store bytes which they cannot send as UTF-8, and the texts that they can send. */
const SENDABLE: Record<string, string | undefined> = {
  // The table in RFC 3629, section 4.
  SQL_ASCII: String.raw`^(?:[\x01-\x7f]|(?:[\xc2-\xdf]|\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|(?:[\xe1-\xec\xee\xef]|\xf0[\x90-\xbf]|[\xf1-\xf3]${FOLLOWING}|\xf4[\x80-\x8f])${FOLLOWING})${FOLLOWING})*$`,
  WIN1250: String.raw`^[^\x81\x83\x88\x90\x98]*$`,
  WIN1251: String.raw`^[^\x98]*$`,
  WIN1252: String.raw`^[^\x81\x8d\x8f\x90\x9d]*$`,
};

function floatOf(column: string, type: number): string {
  if (type !== NUMERIC) return `${column}${type === BOOLEAN ? '::int4' : ''}::float8`;
  // NaN is the greatest numeric, and is its own sign.
  return (
    `CASE WHEN abs(${column}) < ${FLOAT8.least} THEN 0::float8 WHEN abs(${column}) <= ${FLOAT8.most} THEN ${column}::float8 ` +
    `ELSE sign(${column})::float8 * 'Infinity'::float8 END`
  );
}

function textOf(column: string, encoding: string): string {
  const [text, sendable] = [`${column}::text`, SENDABLE[encoding]];
  // The empty start lends the column's collation, without which a shard would send its rows instead.
  const standIn = `left(${text}, 0) || ${textLiteral(`${STAND_IN}unreadable `)} || to_hex(hashtextextended(${text}, 1))`;
  const trimmed = `btrim(${text}, E' \\t\\r\\n')`;
  return (
    `CASE${sendable ? ` WHEN ${text} !~ ${textLiteral(sendable)} THEN ${standIn}` : ''} ` +
    `WHEN octet_length(${text}) <= ${LONGEST_BYTES} THEN ${text} ` +
    `WHEN octet_length(${trimmed}) <= ${LONGEST_BYTES} THEN ${textLiteral(STAND_IN)} || ${trimmed} ELSE ${standIn} END`
  );
}

export function fieldOf({ name, type }: Result['fields'][number], encoding: string): Field {
  const column = identifier(name);
  const text = textOf(column, encoding);
  const fails = `${column} <> 0 AND abs(${column}) NOT BETWEEN ${FLOAT8.least} AND ${FLOAT8.most}`;
  const cast = type === NUMERIC ? { value: `${column}::float8`, fails } : undefined;
  if (NUMBERS.includes(type) || type === BOOLEAN)
    return { name, text, cast, kind: 'number', single: type === FLOAT4, value: floatOf(column, type) };
  return DATES.includes(type)
    ? { name, text, kind: 'date', value: column }
    : { name, text, kind: 'text', value: `${column}::text` };
}

/** Whether a number is NaN, an infinity or one of these codes for missing. */
export function isOdd({ value, single }: Field, na: readonly string[]): string {
  const codes = na.filter((text) => PLAIN_NUMBER.test(text)).map(Number);
  const listed = codes.map((code) => `, ${numberLiteral(single ? Math.fround(code) : code)}`);
  return `${value} IN ('NaN'::float8, ${INFINITIES}${listed.join('')})`;
}

/** Tells apart all rows that differ in any of the fields, so that every cursor sees the same order. */
export function orderOf(fields: readonly Field[]): string {
  return fields.map(({ kind, value }) => (kind === 'text' ? `${value} COLLATE "C"` : value)).join(', ');
}

/** A date is hashed as it is, since a shard is sent no cast that depends on a setting. */
export function cellHash({ kind, value }: Field): string {
  if (kind === 'date')
    return `CASE WHEN ${value} IS NOT NULL THEN hash_array_extended(ARRAY[${value}], 1) END`;
  return kind === 'number' ? `hashfloat8extended(${value}, 1)` : `hashtextextended(${value}, 1)`;
}

/** An array's hash is linear in its entries', so it is hashed again. */
export function rowHash(fields: readonly Field[]): string {
  return `hashint8extended(hash_array_extended(ARRAY[${fields.map(cellHash).join(', ')}], 1), 1)`;
}
