import * as z from 'zod';
import { familySchema } from '../numeric/families.js';
import type { Model } from './model.js';

export const transitionsSchema = z.looseObject({ family: familySchema });
export type Transitions = z.infer<typeof transitionsSchema>;

export function transitionsAgrees({ transitions }: Model): boolean {
  return !transitions;
}
