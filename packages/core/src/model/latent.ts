import * as z from 'zod';
import { familySchema } from '../numeric/families.js';
import type { Model } from './model.js';

export const latentSchema = z.looseObject({ family: familySchema });
export type Latent = z.infer<typeof latentSchema>;

export function latentAgrees({ latent }: Model): boolean {
  return !latent;
}
