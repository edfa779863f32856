import * as z from 'zod';
import { InputError, suggest } from '../base/errors.js';
import { parseOptions } from '../base/options.js';
import { defaultMethod, findMethod, METHODS } from '../methods/registry.js';
import { checkPrivacy, privacySchema, type PrivacySettings } from '../privacy/settings.js';
import type { AnyMethod } from '../toolkit/method.js';
import { settingsSchema, type CommonPlan, type FitOptions, type FitPlan, type Progress } from './options.js';
import { resumedOptions } from './resume.js';

const runSchema = z.object({
  method: z.string().optional(),
  response: z.string().nullish(),
  seed: z.int().default(1),
  masks: z.boolean().default(true),
  signal: z.instanceof(AbortSignal).optional(),
  onProgress: z
    .custom<(progress: Progress) => void>((value) => typeof value === 'function', 'expected a function')
    .optional(),
});

const PRIVACY_OPTIONS = Object.keys(privacySchema.shape);
export const COMMON_OPTIONS = [
  ...Object.keys(runSchema.shape),
  ...Object.keys(settingsSchema.shape),
  ...PRIVACY_OPTIONS,
  'resume',
];

/** @throws {@link InputError} for a name that is not in `known`. */
export function checkOptionNames(method: string, names: readonly string[], known: readonly string[]): void {
  const unknown = names.find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new InputError('unknown-option', `${method} has no option "${unknown}". ${suggest(unknown, known)}`);
}

/** No option of privacy is ever ignored, since its user would take an exact result for a private one. */
function checkPrivateForm(method: AnyMethod, options: FitOptions): void {
  const given = PRIVACY_OPTIONS.find((name) => options[name] !== undefined);
  if (options.epsilon === undefined) {
    if (!method.private && given === undefined) return;
    throw new InputError(
      'bad-option',
      `${method.private ? method.name : `The option ${given}`} needs epsilon, the privacy budget of the fit.`,
    );
  }
  if (method.private) return;
  const names = METHODS.flatMap((candidate) => (candidate.private ? [candidate.name] : []));
  const form = names.find((name) => name === `dp-${method.name}`);
  throw new InputError(
    'bad-option',
    form
      ? `${method.name} is exact, so it cannot take epsilon. Its private form is ${form}.`
      : `${method.name} has no private form, so it cannot take epsilon. The private methods are ${names.join(', ')}.`,
  );
}

function privacyOf(options: FitOptions, { missing, aggregation }: CommonPlan['settings']): PrivacySettings {
  if (missing !== 'mean') {
    throw new InputError(
      'bad-option',
      `A private fit cannot have missing set to ${missing}, which would show whether there are gaps. A gap takes a declared value.`,
    );
  }
  if (aggregation === 'fedsvd')
    throw new InputError('bad-option', 'FedSVD has no private form. Use the aggregation secure-sum.');
  return checkPrivacy(parseOptions(privacySchema, options));
}

/** Of several responses, all but the first become an option of the method. */
function withOneResponse(options: FitOptions): FitOptions {
  if (!Array.isArray(options.response)) return options;
  const [response, ...moreResponses] = options.response as string[];
  if (moreResponses.length === 0) return { ...options, response };
  const takesSeveral = (method: AnyMethod): boolean => 'moreResponses' in method.options.shape;
  const method = findMethod(options.method ?? defaultMethod(options));
  if (takesSeveral(method) && options.moreResponses === undefined)
    return { ...options, response, moreResponses };
  const able = METHODS.filter(takesSeveral).map(({ name }) => name);
  throw new InputError(
    'bad-option',
    takesSeveral(method)
      ? 'Name several responses either in response or in moreResponses, not in both.'
      : `${method.name} takes one response. For several, use one of: ${able.join(', ')}.`,
  );
}

function checkDimension({ name, maxDimension = Infinity }: AnyMethod, dimension: number | 'auto'): void {
  if (dimension === 'auto' || dimension <= maxDimension) return;
  throw new InputError(
    'too-many-directions',
    `Asked for ${dimension} directions, but ${name} gives at most ${maxDimension}. For more, use fedssir.`,
  );
}

export function planFit(asked: FitOptions): { plan: FitPlan; run: z.infer<typeof runSchema> } {
  const { options, earlier } = resumedOptions(withOneResponse(asked));
  const run = parseOptions(runSchema, options);
  const method = findMethod(run.method ?? defaultMethod(options));
  checkPrivateForm(method, options);
  const own = Object.entries(options).filter(
    ([name, value]) => !COMMON_OPTIONS.includes(name) && value !== undefined,
  );
  checkOptionNames(
    method.name,
    own.map(([name]) => name),
    [...Object.keys(method.options.shape), ...COMMON_OPTIONS],
  );
  const given = Object.fromEntries(own);
  const common = { settings: parseOptions(settingsSchema, options), seed: run.seed, earlier };
  checkDimension(method, common.settings.dimension);
  const plan = method.private
    ? {
        ...common,
        method,
        methodOptions: parseOptions(method.options, given),
        privacy: privacyOf(options, common.settings),
      }
    : { ...common, method, methodOptions: parseOptions(method.options, given) };
  return { plan, run };
}
