import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import { parseOptions } from '../../base/options.js';
import { MAX_RUNS } from '../../data/rows/parts.js';
import { levelName } from '../../data/schema.js';
import { findMethod } from '../../methods/registry.js';
import { checkModel } from '../../model/model-file.js';
import { holdsRows, type Model } from '../../model/model.js';
import { privacySchema } from '../../privacy/settings.js';
import { predictsAlone } from '../held-out/predictions.js';
import type { FitOptions } from '../options.js';
import { checkOptionNames } from '../plan.js';
import { MAX_VALIDATION_FOLDS, type ValidationPlan } from './plan.js';

/** The options of `fit`, and how to hold rows out. */
export interface ValidationOptions extends FitOptions {
  /** Leaves out each `site` in turn, or each `fold`, which is the default. */
  by?: 'site' | 'fold';
  /** 5 by default. */
  folds?: number;
  /** In place of `method`: several, to compare on the same rows. Each is a name, or a name with options of its own. */
  methods?: readonly (string | { method: string; [option: string]: unknown })[];
  /** Scores this model on all rows, and fits nothing. */
  model?: Model;
}

const DEFAULT_FOLDS = 5;

const ownSchema = z.object({
  by: z.enum(['site', 'fold']).optional(),
  folds: z.int().min(2).max(MAX_VALIDATION_FOLDS).optional(),
  methods: z
    .array(z.union([z.string().transform((method) => ({ method })), z.looseObject({ method: z.string() })]))
    .min(1)
    .max(MAX_RUNS)
    .optional(),
});

/** All that is left to choose once the model is given. */
const SCORING_OPTIONS = [
  ...['response', 'siteColumn', 'minSiteRows', 'minGroupRows', 'na'],
  ...['seed', 'masks', 'signal', 'onProgress'],
];

export interface ValidationRequest extends Pick<ValidationPlan, 'by' | 'model'> {
  folds?: number;
  /** Each method's options; for a saved model, those of reading its rows. */
  fits: FitOptions[];
}

function refuse(message: string): never {
  throw new InputError('bad-option', message);
}

export function checkScorable(model: Model): Model {
  const { method, response } = checkModel(model);
  if (response === null)
    throw new InputError('bad-model', `A model of ${method} has no response to predict.`);
  if (predictsAlone(model) && !holdsRows(model)) return model;
  throw new InputError(
    'bad-model',
    holdsRows(model)
      ? 'This model holds rows, so it is not sent to sites to be scored. Fit it with map=random.'
      : `This ${method} model holds no link of its own, so it cannot be scored on new rows. Fit it again, or validate its method by fold.`,
  );
}

/** Beside a private method, an exact one goes without the options of privacy. */
function optionsOfEach(common: FitOptions, methods: readonly { method: string }[]): FitOptions[] {
  const isPrivate = methods.map(({ method }) => findMethod(method).private);
  const exact = Object.fromEntries(Object.keys(privacySchema.shape).map((name) => [name, undefined]));
  return methods.map((own, m) => {
    const shared = Object.keys(own).find(
      (name) => !['method', 'dimension'].includes(name) && !(name in findMethod(own.method).options.shape),
    );
    if (shared !== undefined)
      refuse(
        `${own.method} has no option "${shared}" of its own. One that all methods share goes beside methods.`,
      );
    return { ...common, ...(isPrivate.includes(true) && !isPrivate[m] && exact), ...own };
  });
}

/** Parts a validation's own options from those of its fits. */
export function readValidationOptions(options: ValidationOptions): ValidationRequest {
  const { by, folds, methods } = parseOptions(ownSchema, options);
  const { model } = options;
  const common: FitOptions = Object.fromEntries(
    Object.entries(options).filter(
      ([name, value]) => value !== undefined && name !== 'model' && !(name in ownSchema.shape),
    ),
  );
  if (model !== undefined) {
    if (by === 'fold' || folds !== undefined || methods)
      refuse('A saved model is scored as it is, on all rows, so it takes no folds and no methods.');
    checkOptionNames('Scoring a saved model', Object.keys(common), SCORING_OPTIONS);
    const response = common.response ?? checkScorable(model).response;
    return { by: 'model', model: checkScorable(model), fits: [{ ...common, response }] };
  }
  if (by === 'site' && folds !== undefined)
    refuse('Validating by site takes no folds. Give one or the other.');
  if (methods && common.method !== undefined)
    refuse('Name the methods in method or in methods, not in both.');
  const fits = methods ? optionsOfEach(common, methods) : [common];
  return by === 'site' ? { by, fits } : { by: 'fold', folds: folds ?? DEFAULT_FOLDS, fits };
}

/** The columns that a model reads when it predicts, or else its first. */
export function columnsOf(model: Model): string[] {
  const { selected, features, categories, populations, transitions } = model;
  const columns = new Map(
    categories.flatMap(({ column, levels }) =>
      levels.map((level) => [levelName(column, level), column] as const),
    ),
  );
  const read = [
    ...selected,
    ...(transitions?.free ?? []),
    populations?.column ?? [],
    transitions?.priorState ?? [],
  ].flat();
  return [
    ...new Set((read.length > 0 ? read : features.slice(0, 1)).map((name) => columns.get(name) ?? name)),
  ];
}
