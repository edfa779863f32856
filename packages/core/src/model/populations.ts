import * as z from 'zod';
import { basisRuleSchema, type BasisRule } from '../statistics/response-basis.js';

export interface PopulationGroup {
  level: string;
  rows: number;
  /** At most the model's. */
  dimension: number;
  /** These three are absent if the population lies at one site, which keeps them. */
  center?: number[];
  directions?: number[][];
  eigenvalues?: number[];
}

export interface Populations {
  column: string;
  groups: PopulationGroup[];
  /** What a site needs to rebuild the directions that it kept. */
  rebuild?: {
    basis: BasisRule;
    /** 1 for each feature that entered the fit, then the features' weights after each pass. */
    weights: number[][];
  };
}

const numbers = z.array(z.number());

export const populationsSchema: z.ZodType<Populations> = z.looseObject({
  column: z.string(),
  groups: z
    .array(
      z.looseObject({
        level: z.string(),
        rows: z.int().positive(),
        dimension: z.int().nonnegative(),
        center: numbers.optional(),
        directions: z.array(numbers).optional(),
        eigenvalues: numbers.optional(),
      }),
    )
    .min(1),
  rebuild: z.looseObject({ basis: basisRuleSchema, weights: z.array(numbers).min(2) }).optional(),
});
