import { distance } from 'fastest-levenshtein';

export const INPUT_ERROR_CODES = [
  'bad-data',
  'bad-file',
  'bad-model',
  'bad-option',
  'constant-response',
  'missing-values',
  'out-of-range',
  'too-few-rows',
  'too-large',
  'too-many-directions',
  'unknown-column',
  'unknown-method',
  'unknown-option',
] as const;

export type InputErrorCode = (typeof INPUT_ERROR_CODES)[number];

/** A fault in what the caller supplied. The message names the cause and the remedy. */
export class InputError extends Error {
  override readonly name = 'InputError';
  readonly code: InputErrorCode;

  constructor(code: InputErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

export const FEDERATION_ERROR_CODES = [
  'denied',
  'refused',
  'site-lost',
  'unreachable',
  'cancelled',
  'failed',
] as const;

export type FederationErrorCode = (typeof FEDERATION_ERROR_CODES)[number];

/**
 * Another party stopped the work: the coordinator `denied` it, a site `refused` it under a `rule`, a site was
 * lost, the coordinator is `unreachable`, an analyst `cancelled` it, or it `failed`.
 */
export class FederationError extends Error {
  override readonly name = 'FederationError';
  readonly code: FederationErrorCode;
  readonly site?: string;
  readonly rule?: string;

  constructor(
    code: FederationErrorCode,
    message: string,
    { site, rule }: { site?: string; rule?: string } = {},
  ) {
    super(message);
    this.code = code;
    this.site = site;
    this.rule = rule;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Names for a message, cut short where no reader would go on. */
export function listNames(names: readonly string[], most = 100): string {
  const shown = names.slice(0, most).join(', ');
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}

/** "1 row", "2 rows". */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

/** A sentence that offers the known name nearest to a mistyped one, or lists them if none is near. */
export function suggest(name: string, known: readonly string[]): string {
  // Sites differ most often in how they join words.
  const bare = (text: string): string => text.toLowerCase().replace(/[ _.-]/g, '');
  const gaps = known.map((candidate) => distance(bare(name), bare(candidate)));
  const least = gaps.reduce((a, b) => Math.min(a, b), Infinity);
  if (least <= Math.max(2, name.length / 3)) return `Did you mean "${known[gaps.indexOf(least)]}"?`;
  return known.length > 0 ? `Choose from: ${listNames(known, 20)}.` : 'There are none.';
}
