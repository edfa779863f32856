import * as z from 'zod';
import { InputError } from '../base/errors.js';
import { checkBounds, type Bounds } from '../data/bounds.js';
import { rhoFor, type Guarantee } from './accountant.js';
import type { NoiseLocation } from './mechanisms.js';

export const DEFAULT_DELTA = 1e-6;
/** With less, the noise outgrows the integers that hold it. */
const MIN_RHO = 1e-8;

export const guaranteeSchema = z.strictObject({
  epsilon: z.number().positive(),
  delta: z.number().gt(0).lt(1).default(DEFAULT_DELTA),
});

export const privacySchema = z.object({
  ...guaranteeSchema.shape,
  noise: z.enum(['coordinator', 'sites']).default('coordinator'),
  honestSites: z.int().min(1).optional(),
  bounds: z.unknown().optional(),
});

/** The options that make a fit private, as the model records them. */
export interface PrivacySettings extends Guarantee {
  noise: NoiseLocation;
  honestSites?: number;
  bounds?: Bounds;
}

export function checkPrivacy({ bounds, ...settings }: z.infer<typeof privacySchema>): PrivacySettings {
  const { epsilon, delta, noise, honestSites } = settings;
  if (rhoFor(settings) < MIN_RHO)
    throw new InputError(
      'bad-option',
      `Epsilon ${epsilon} with delta ${delta} is too small a budget for any fit. Raise epsilon.`,
    );
  if (honestSites !== undefined && noise !== 'sites')
    throw new InputError(
      'bad-option',
      'A number of honest sites applies only to noise at the sites. Set noise to sites.',
    );
  return { ...settings, bounds: bounds === undefined ? undefined : checkBounds(bounds) };
}

/** By default all sites but one, since a site knows its own noise. */
export function honestSitesOf({ honestSites }: PrivacySettings, sites: number): number {
  const most = Math.max(1, sites - 1);
  if (honestSites === undefined || honestSites <= most) return honestSites ?? most;
  throw new InputError(
    'bad-option',
    `Of ${sites} sites, at most ${most} can be assumed honest, since a site knows its own noise. Lower the number from ${honestSites}.`,
  );
}
