import * as z from 'zod';
import { InputError, listNames, suggest } from '../base/errors.js';
import { distinct } from '../base/lists.js';
import { MAGNITUDES, type ColumnSpec, type Range } from './column.js';
import { formKey, nameFinder } from './names.js';

/** `[min, max]`, or the same with the value that a gap takes. */
export type NumberBounds = readonly [number, number] | { min: number; max: number; fill?: number };

/**
 * What is declared about the columns without looking at the data: one pair for every numeric feature, or by name a
 * number's bounds or a category's levels. The name `*` stands for every other numeric feature.
 */
export type Bounds = readonly [number, number] | Readonly<Record<string, NumberBounds | readonly string[]>>;

const OTHERS = '*';

export function toRange(bounds: NumberBounds): Range {
  const { min, max, fill } = 'min' in bounds ? bounds : { min: bounds[0], max: bounds[1], fill: undefined };
  return { min, max, fill: fill ?? (min + max) / 2 };
}

function faultOf({ min, max, fill }: Range): string | undefined {
  if (Math.max(-min, max) > MAGNITUDES.most) return `bounds must lie within ±${MAGNITUDES.most}`;
  if (max - min < MAGNITUDES.least) return 'the lower bound must be below the upper one';
  return fill < min || fill > max ? 'fill must lie within the bounds' : undefined;
}

export const numberBoundsSchema: z.ZodType<NumberBounds> = z
  .union(
    [
      z.tuple([z.number(), z.number()]),
      z.strictObject({ min: z.number(), max: z.number(), fill: z.number().optional() }),
    ],
    'expected [min, max] or { min, max, fill }',
  )
  .superRefine((bounds, context) => {
    const fault = faultOf(toRange(bounds));
    if (fault) context.addIssue(fault);
  });

const levelsSchema = z
  .array(z.string())
  .refine((levels) => distinct(levels.map(formKey)), 'a level is listed twice');

function isLevels(entry: unknown): entry is readonly string[] {
  return Array.isArray(entry) && entry.length > 0 && entry.every((level) => typeof level === 'string');
}

function entriesOf(bounds: Bounds | undefined): Map<string, NumberBounds | readonly string[]> {
  const named = Array.isArray(bounds) ? { [OTHERS]: bounds } : bounds;
  return new Map(Object.entries((named ?? {}) as Record<string, NumberBounds | readonly string[]>));
}

/** @throws {@link InputError} that names the entry at fault. */
export function checkBounds(value: unknown): Bounds {
  if (typeof value !== 'object' || value === null) {
    throw new InputError(
      'bad-option',
      "The bounds must be [min, max], or an object with each column's bounds or levels.",
    );
  }
  for (const [name, entry] of entriesOf(value as Bounds)) {
    const { error } = (isLevels(entry) && name !== OTHERS ? levelsSchema : numberBoundsSchema).safeParse(
      entry,
    );
    if (!error) continue;
    const whose = name === OTHERS ? 'The bounds' : `The bounds of "${name}"`;
    throw new InputError('bad-option', `${whose} are not valid: ${error.issues[0].message}.`);
  }
  return value as Bounds;
}

export function boundedNames(bounds: Bounds | undefined): string[] {
  return [...entriesOf(bounds).keys()].filter((name) => name !== OTHERS);
}

/** The columns to which the bounds give levels. */
export function declaredLevels(bounds: Bounds | undefined): Map<string, string[]> {
  return new Map(
    [...entriesOf(bounds)].flatMap(([name, entry]) => (isLevels(entry) ? [[name, [...entry]]] : [])),
  );
}

export function respellBounds(bounds: Bounds | undefined, known: readonly string[]): Bounds | undefined {
  if (bounds === undefined || Array.isArray(checkBounds(bounds))) return bounds;
  const find = nameFinder(known);
  const entries = [...entriesOf(bounds)].map(([name, entry]) => [find(name) ?? name, entry] as const);
  const named = new Map(entries);
  const twice = entries.find(([name, entry]) => named.get(name) !== entry);
  if (twice) throw new InputError('bad-option', `The bounds name "${twice[0]}" twice.`);
  return Object.fromEntries(named);
}

/** A misspelt name is an error, since its column could otherwise fall under `*`. */
export function checkBoundedNames(bounds: Bounds | undefined, known: readonly string[]): void {
  const names = new Set([...known, OTHERS]);
  const unknown = [...entriesOf(bounds).keys()].find((name) => !names.has(name));
  if (unknown === undefined) return;
  throw new InputError(
    'unknown-column',
    `The bounds name "${unknown}", which is no column. ${suggest(unknown, known)}`,
  );
}

/** Gives columns their declared bounds, in place of any that they had. `*` does not reach the response. */
export function withBounds(
  specs: readonly ColumnSpec[],
  bounds: Bounds | undefined,
  response: string | undefined,
): ColumnSpec[] {
  const entries = entriesOf(bounds);
  return specs.map((spec) => {
    const { name, levels } = spec;
    const entry = entries.get(name) ?? (levels || name === response ? undefined : entries.get(OTHERS));
    if (entry === undefined) return spec;
    if (!isLevels(entry) && !levels) return { ...spec, bounds: toRange(entry) };
    if (isLevels(entry) && entry.length === levels?.length && levels.every((level) => entry.includes(level)))
      return spec;
    throw new InputError(
      'bad-option',
      `The bounds disagree with the study, in which "${name}" ${levels ? `has the levels ${listNames(levels, 12)}` : 'is a number'}.`,
    );
  });
}
