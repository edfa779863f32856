import { z } from 'zod';
import { InputError, suggest } from '../errors.js';
import type { Method, MethodOptions } from '../methods/method.js';
import { DEFAULT_METHOD, findMethod } from '../methods/registry.js';

export interface Progress {
  /** What the fit is doing, in a few words. */
  stage: string;
  round: number;
  /** Uploaded so far, by all sites together. */
  bytes: number;
}

/** Options for every method. A method's own options, such as `rho` or `slices`, go beside them. */
export interface FitOptions {
  /** `fedssir` by default. */
  method?: string;
  /** The response's column in a table. For arrays it names y. */
  response?: string | null;
  /** The columns to consider; by default all others. */
  features?: readonly string[];
  exclude?: readonly string[];
  /** Columns, the response too, whose numbers are codes of unordered levels. */
  categorical?: readonly string[];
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
  /** Draws the folds. It never touches keys or masks. */
  seed?: number;
  /** False skips the masks, for Monte Carlo studies. The model is the same. */
  masks?: boolean;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  [methodOption: string]: unknown;
}

export const DEFAULT_MIN_SITE_ROWS = 10;

const namesSchema = z.array(z.string()).optional();

/** Those that the model records. */
const settingsSchema = z.object({
  dimension: z
    .union([z.int().min(1), z.literal('auto')], 'expected a whole number of at least 1, or auto')
    .default('auto'),
  aggregation: z.enum(['secure-sum', 'fedsvd']).default('secure-sum'),
  missing: z.enum(['mean', 'drop', 'error']).default('mean'),
  minSiteRows: z.int().min(2).default(DEFAULT_MIN_SITE_ROWS),
  minGroupRows: z.int().min(1).default(5),
  siteColumn: z.string().optional(),
  features: namesSchema,
  exclude: namesSchema,
  categorical: namesSchema,
});

const runSchema = z.object({
  method: z.string().default(DEFAULT_METHOD),
  response: z.string().nullish(),
  seed: z.int().default(1),
  masks: z.boolean().default(true),
  signal: z.instanceof(AbortSignal).optional(),
  onProgress: z
    .custom<(progress: Progress) => void>((value) => typeof value === 'function', 'expected a function')
    .optional(),
});

const COMMON_OPTIONS = [...Object.keys(runSchema.shape), ...Object.keys(settingsSchema.shape)];

/** A fit with every default filled in. */
export interface FitPlan {
  method: Method<MethodOptions>;
  methodOptions: MethodOptions;
  settings: z.infer<typeof settingsSchema>;
  seed: number;
}

function parseOptions<T>(schema: z.ZodType<T>, given: Record<string, unknown>): T {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const name = String(issue.path[0]);
  const cause = issue.message.replace(/^[\w ]+: /, '').replace(/, received \w+$/, '');
  const value = typeof given[name] === 'number' ? String(given[name]) : JSON.stringify(given[name]);
  throw new InputError('bad-option', `The option ${name} cannot be ${value}: ${cause}.`);
}

/** @throws {@link InputError} for a name that is not in `known`. */
export function checkOptionNames(method: string, names: readonly string[], known: readonly string[]): void {
  const unknown = names.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new InputError('unknown-option', `${method} has no option "${unknown}". ${suggest(unknown, known)}`);
}

export function planFit(options: FitOptions): { plan: FitPlan; run: z.infer<typeof runSchema> } {
  const run = parseOptions(runSchema, options);
  const method = findMethod(run.method);
  const own = Object.entries(options).filter(
    ([name, value]) => !COMMON_OPTIONS.includes(name) && value !== undefined,
  );
  checkOptionNames(
    method.name,
    own.map(([name]) => name),
    [...Object.keys(method.options.shape), ...COMMON_OPTIONS],
  );
  const methodOptions = parseOptions(method.options, Object.fromEntries(own));
  return {
    plan: { method, methodOptions, settings: parseOptions(settingsSchema, options), seed: run.seed },
    run,
  };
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
