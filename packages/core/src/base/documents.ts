import * as z from 'zod';
import { InputError, type InputErrorCode } from './errors.js';

/** How a document is named in an error. */
export interface Wording {
  name: string;
  /** For what may be no such document at all. */
  fullName?: string;
  code?: InputErrorCode;
  remedy?: string;
}

/** Gives a document in the next format, whose number is then set. Its argument is unchecked, and must not be changed. */
type Migration = (older: Readonly<Record<string, unknown>>) => object;

interface Formats<Format extends number = number> {
  /** The one that is written. */
  format: Format;
  /** One for each older format, under that format's number. */
  migrations?: Readonly<Partial<Record<number, Migration>>>;
}

/** A kind of stored document, such as a model or a study. */
export interface Kind<Schema extends z.ZodType, Format extends number = number>
  extends Wording, Formats<Format> {
  /** Of the current format. */
  schema: Schema;
}

/** `schema` is given the schema of the field `format`, so that the number is stated once. */
export function defineKind<Schema extends z.ZodType, Format extends number>(
  kind: Wording & Formats<Format> & { schema: (format: z.ZodLiteral<Format>) => Schema },
): Kind<Schema, Format> {
  return { ...kind, schema: kind.schema(z.literal(kind.format)) };
}

function refusal({ code = 'bad-file', remedy }: Wording, cause: string): InputError {
  return new InputError(code, remedy ? `${cause} ${remedy}` : cause);
}

function formatOf(value: unknown): number | undefined {
  const format = (value as { format?: unknown } | null | undefined)?.format;
  return typeof format === 'number' ? format : undefined;
}

/** Brings an older format up to date, and leaves any other value as it is. Hashes are of the value before this. */
export function migrate(kind: Formats, value: unknown): unknown {
  const format = formatOf(value) ?? kind.format;
  const step = kind.migrations?.[format];
  return step ? migrate(kind, { ...step(value as Record<string, unknown>), format: format + 1 }) : value;
}

/** @throws {@link InputError} if a later release wrote the value. */
export function refuseNewer(kind: Wording & Formats, value: unknown): void {
  const format = formatOf(value) ?? kind.format;
  if (format <= kind.format) return;
  throw refusal(
    { ...kind, remedy: 'Upgrade to read it.' },
    `The ${kind.name} has format ${format}, which needs a newer fedslice.`,
  );
}

/** Checks what has no format of its own, such as a part of a document, and words what is wrong with it. */
export function checkShape<T>(wording: Wording, schema: z.ZodType<T>, value: unknown): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  const where = path.length > 0 ? `${path.join('.')}: ` : '';
  throw refusal(wording, `This is not a valid ${wording.fullName ?? wording.name} (${where}${message}).`);
}

/** Gives a document of any format so far in the current one. */
export function checkDocument<T>(kind: Kind<z.ZodType<T>>, value: unknown): T {
  refuseNewer(kind, value);
  return checkShape(kind, kind.schema, migrate(kind, value));
}

export function parseJson(wording: Wording, json: string): unknown {
  try {
    return JSON.parse(json.replace(/^\uFEFF/, ''));
  } catch {
    // The parser's own message quotes the text, which may be a secret key.
    throw refusal(wording, `The ${wording.name} is not complete JSON: it is cut short or damaged.`);
  }
}

export function parseDocument<T>(kind: Kind<z.ZodType<T>>, json: string): T {
  return checkDocument(kind, parseJson(kind, json));
}
