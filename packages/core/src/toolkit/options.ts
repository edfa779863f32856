import * as z from 'zod';
import { InputError } from '../base/errors.js';
import { poolingSchema, type Pooling } from '../data/rows/frame.js';

export function poolingOption(fallback: Pooling): z.ZodDefault<typeof poolingSchema> {
  return poolingSchema
    .default(fallback)
    .describe(
      'within: each site centres and slices by itself; pooled: all share one mean and one set of cuts',
    );
}

export function slicesOption(fallback: number): z.ZodDefault<z.ZodInt> {
  return z.int().min(2).max(100).default(fallback).describe('the most slices of a numeric response');
}

type NumberOrAuto = z.ZodDefault<z.ZodUnion<readonly [z.ZodNumber, z.ZodLiteral<'auto'>]>>;

export function numberOrAuto(schema: z.ZodNumber, expected: string, meaning: string): NumberOrAuto {
  return z
    .union([schema, z.literal('auto')], `expected ${expected}, or auto`)
    .default('auto')
    .describe(meaning);
}

export function rhoOption(meaning: string): NumberOrAuto {
  return numberOrAuto(z.number().min(0), 'a number of at least 0', meaning);
}

export const cutsOption = z
  .array(z.number())
  .min(1)
  .max(99)
  .refine((cuts) => cuts.every((cut, i) => i === 0 || cut > cuts[i - 1]), 'the cuts must ascend')
  .optional()
  .describe('upper ends of the pooled slices, in place of equal ones');

export const levelOption = z
  .number()
  .gt(0)
  .lt(1)
  .default(0.05)
  .describe('the level of the tests that choose K');

export function refuseOption(message: string): never {
  throw new InputError('bad-option', message);
}
