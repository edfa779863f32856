import * as z from 'zod';
import { poolingSchema, type Pooling } from '../site/frame.js';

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

export function rhoOption(
  meaning: string,
): z.ZodDefault<z.ZodUnion<readonly [z.ZodNumber, z.ZodLiteral<'auto'>]>> {
  return z
    .union([z.number().min(0), z.literal('auto')], 'expected a number of at least 0, or auto')
    .default('auto')
    .describe(meaning);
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
