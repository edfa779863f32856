import * as z from 'zod';
import { InputError } from '../base/errors.js';
import { respellBounds, type Bounds } from '../data/bounds.js';
import { QUARTERS } from '../data/quarters.js';
import { rolesOf } from '../data/roles.js';
import type { Pooling } from '../data/rows/frame.js';
import { respell, type ColumnChoice } from '../data/schema.js';
import type { Model } from '../model/model.js';
import type { PrivacySettings } from '../privacy/settings.js';
import type { Method, MethodOptions, PrivateMethod } from '../toolkit/method.js';
import type { EarlierModel } from './saved-state.js';

export interface Progress {
  /** What the fit is doing, in a few words. */
  stage: string;
  round: number;
  /** Uploaded so far, by all sites together. */
  bytes: number;
}

/** Options for every method. A method's own options, such as `rho` or `slices`, go beside them. */
export interface FitOptions {
  /** `fedssir` by default, or `dp-sir` with `epsilon`. */
  method?: string;
  /** The response's column in a table. For arrays it names y. `mddm` and the Fourier methods take several. */
  response?: string | readonly string[] | null;
  /** The columns to consider; by default all others. */
  features?: readonly string[];
  exclude?: readonly string[];
  /** Columns, the response too, whose numbers are codes of unordered levels. */
  categorical?: readonly string[];
  /** More values that mean missing, as `-999` or `chol=0`. The model records them, and applies them to new rows. */
  na?: readonly (string | number)[];
  /** Splits one table into a site for each of this column's values. */
  siteColumn?: string;
  /** K, the number of directions; chosen from the data by default. */
  dimension?: number | 'auto';
  /** What a gap does: takes the site's mean (default), drops its row, or stops the fit. */
  missing?: 'mean' | 'drop' | 'error';
  /** Smaller sites are left out; 10 by default. */
  minSiteRows?: number;
  /** The smallest slice, class or level that is summed over; 5 by default. */
  minGroupRows?: number;
  aggregation?: 'secure-sum' | 'fedsvd';
  /** Makes it a trial: each site keeps this quarter of its rows, from 1 to 4, out of the fit. See `scoreTrial`. */
  holdOut?: number;
  /** False leaves out the link through which a model predicts by itself, and the few rounds that fit it. */
  storeLink?: boolean;
  /** An earlier model to go on from, whose method, columns and options carry over. Give `fit` only the rows to add or remove. */
  resume?: Model;
  /** Makes the fit (epsilon, delta)-differentially private. It needs `bounds`, or a study that has them. */
  epsilon?: number;
  /** 1e-6 by default. */
  delta?: number;
  bounds?: Bounds;
  /** Who adds the noise. The `coordinator`, by default, sees exact sums; with `sites` it never does. */
  noise?: 'coordinator' | 'sites';
  /** With noise at the sites, how many are assumed to add theirs and keep it secret; all but one by default. */
  honestSites?: number;
  /** Draws the folds. It never touches keys, masks or noise. */
  seed?: number;
  /** False skips the masks, for Monte Carlo studies. The model is the same. */
  masks?: boolean;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  [methodOption: string]: unknown;
}

export const DEFAULT_MIN_SITE_ROWS = 10;
export const DEFAULT_MIN_GROUP_ROWS = 5;

const namesSchema = z.array(z.string()).optional();

/** Those that the model records. */
export const settingsSchema = z.object({
  dimension: z
    .union([z.int().min(1), z.literal('auto')], 'expected a whole number of at least 1, or auto')
    .default('auto'),
  aggregation: z.enum(['secure-sum', 'fedsvd']).default('secure-sum'),
  missing: z.enum(['mean', 'drop', 'error']).default('mean'),
  minSiteRows: z.int().min(2).default(DEFAULT_MIN_SITE_ROWS),
  minGroupRows: z.int().min(1).default(DEFAULT_MIN_GROUP_ROWS),
  holdOut: z.int().min(1).max(QUARTERS).optional(),
  storeLink: z.boolean().optional(),
  siteColumn: z.string().optional(),
  features: namesSchema,
  exclude: namesSchema,
  categorical: namesSchema,
  na: z.array(z.union([z.string(), z.number()])).optional(),
});

export interface CommonPlan {
  settings: z.infer<typeof settingsSchema>;
  seed: number;
  /** The model that this fit resumes. */
  earlier?: EarlierModel;
  /** In a deployment, the job and its sites' names. */
  origin?: { job: string; sites: string[] };
}

export interface ExactPlan extends CommonPlan {
  method: Method<MethodOptions>;
  methodOptions: MethodOptions;
  privacy?: undefined;
}

export interface PrivatePlan extends CommonPlan {
  method: PrivateMethod<object>;
  methodOptions: object;
  privacy: PrivacySettings;
}

/** A fit with every default filled in. */
export type FitPlan = ExactPlan | PrivatePlan;

/** The options that a job or a model records. A private fit has no rule for gaps or small groups to choose. */
export function recordedOptions({ methodOptions, settings, privacy }: FitPlan): Record<string, unknown> {
  const all = { ...methodOptions, ...settings };
  return privacy ? { ...all, ...privacy, missing: undefined, minGroupRows: undefined } : all;
}

export function columnChoice(
  { method, settings, methodOptions }: FitPlan,
  response?: string,
): ColumnChoice & FitPlan['settings'] {
  const classesOnly = method.responses.includes('classes') && !method.responses.includes('number');
  return { ...settings, ...rolesOf(methodOptions), response, classesOnly };
}

export function poolingOf({ methodOptions }: ExactPlan): Pooling {
  return methodOptions.pooling ?? 'pooled';
}

/** The options, with each column's name spelt as it is among the known ones. */
export function respellOptions(options: FitOptions, known: readonly string[]): FitOptions {
  return { ...respell(options, known), bounds: respellBounds(options.bounds, known) };
}

/** The response that the method will use. One that needs none has the named column added to the exclusions. */
export function settleResponse(
  { method, settings }: FitPlan,
  named: string | undefined,
): { response?: string; notices: string[] } {
  if (method.responses.length > 0) {
    if (named !== undefined) return { response: named, notices: [] };
    throw new InputError('bad-option', `${method.name} needs a response: name the column to explain.`);
  }
  if (named === undefined) return { notices: [] };
  settings.exclude = [...new Set([...(settings.exclude ?? []), named])];
  return { notices: [`Left out ${named}: ${method.name} uses no response.`] };
}
