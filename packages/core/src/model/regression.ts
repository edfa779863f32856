import * as z from 'zod';
import { familySchema } from '../numeric/families.js';
import type { Model } from './model.js';

export const regressionSchema = z.looseObject({ family: familySchema });
export type Regression = z.infer<typeof regressionSchema>;

export function regressionAgrees({ regression }: Model): boolean {
  return !regression;
}
