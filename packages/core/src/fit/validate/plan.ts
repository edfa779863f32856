/** What every party derives of a validation, without its code. */
import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import { parseOptions } from '../../base/options.js';
import { Random } from '../../base/random.js';
import type { Split } from '../../data/rows/parts.js';
import { responseSpecs, type Schema } from '../../data/schema.js';
import type { Model } from '../../model/model.js';
import { defineMethod, type MethodOptions } from '../../toolkit/method.js';
import { keepsRows } from '../local.js';
import { settingsSchema, type ExactPlan, type FitPlan } from '../options.js';

export const MAX_VALIDATION_FOLDS = 20;

export interface ValidationPlan {
  by: 'site' | 'fold' | 'model';
  /** Absent for a saved model, of which no row is held out. */
  split?: Split;
  /** One for each method. They share their settings. */
  plans: FitPlan[];
  model?: Model;
  /** Whether each site's own figures go to the coordinator. */
  siteFigures: boolean;
}

/** Stands in a plan that fits nothing. */
export const NO_METHOD = defineMethod<MethodOptions>({
  name: 'saved-model',
  summary: 'Scores a saved model, and fits nothing.',
  citation: '',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: z.strictObject({}),
  statistics: [],
  matrices: () => 0,
  fit: () => Promise.reject(new Error('This plan fits nothing.')),
});

export function planNoFit(options: Record<string, unknown>, seed: number): ExactPlan {
  return { method: NO_METHOD, methodOptions: {}, settings: parseOptions(settingsSchema, options), seed };
}

function checkPlan(plan: FitPlan): void {
  const { name, responses } = plan.method;
  const fault =
    (responses.length === 0 &&
      `${name} predicts no response, so it cannot be validated. Choose a method that does.`) ||
    (keepsRows(plan) &&
      `With map=exact, a ${name} model holds the rows, so it cannot be validated. Set map=random.`) ||
    ((plan.earlier ?? plan.settings.holdOut) !== undefined &&
      'A validation holds out rows itself and fits afresh, so it takes neither resume nor holdOut.');
  if (fault) throw new InputError('bad-option', fault);
}

/** Methods share their rows only if they read the same columns in the same way. */
function checkSameColumns(schemas: readonly Schema[], methods: readonly string[]): void {
  const [first, ...others] = schemas.map((schema) =>
    JSON.stringify(
      [schema.features, responseSpecs(schema)].map((specs) =>
        specs.map(({ name, levels }) => [name, levels]),
      ),
    ),
  );
  const odd = others.findIndex((other) => other !== first);
  if (odd >= 0)
    throw new InputError(
      'bad-option',
      `${methods[0]} and ${methods[odd + 1]} read different columns, or read one differently, so they cannot share ` +
        'their rows. Validate them apart, or declare a response of classes categorical.',
    );
}

export function planValidation(
  {
    by,
    folds = 0,
    model,
    siteFigures = false,
  }: Partial<ValidationPlan> & Pick<ValidationPlan, 'by'> & { folds?: number },
  fits: readonly { plan: FitPlan; schema: Schema }[],
  sites: number,
): ValidationPlan {
  const plans = fits.map(({ plan }) => plan);
  plans.forEach(checkPlan);
  checkSameColumns(
    fits.map(({ schema }) => schema),
    plans.map(({ method }) => method.name),
  );
  if (by === 'site' && sites < 2)
    throw new InputError(
      'bad-option',
      'Leaving a site out needs at least two sites. Validate by fold, or give more sites.',
    );
  // A method draws folds of its own from the seed, and these must not fall in step with them.
  const seed = Random.seeded(plans[0].seed, 'validation').below(2 ** 31);
  const split = by === 'fold' ? { seed, count: folds } : by === 'site' ? by : undefined;
  return { by, split, plans, model, siteFigures };
}
