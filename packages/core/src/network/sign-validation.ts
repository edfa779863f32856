import { InputError } from '../base/errors.js';
import { memorySource } from '../data/rows/row-source.js';
import { expandFeatures, responseSpecs, type Schema } from '../data/schema.js';
import { forPrediction, predictAlone } from '../fit/held-out/predictions.js';
import { sourceTable } from '../fit/held-out/source-table.js';
import { recordedOptions, respellOptions } from '../fit/options.js';
import { planFit } from '../fit/plan.js';
import { columnsOf, readValidationOptions, type ValidationOptions } from '../fit/validate/options.js';
import { planNoFit } from '../fit/validate/plan.js';
import { loadMethods } from '../methods/registry.js';
import type { Model } from '../model/model.js';
import type { Identity } from './identity.js';
import { signPlan, type Job, type Signing } from './job.js';
import type { Study } from './study.js';

/** Applies the model to no rows, so that the analyst hears of a mismatch before any operator is asked. */
function checkFits(model: Model, schema: Schema): void {
  const none = (specs: readonly unknown[]): Float64Array[] => specs.map(() => new Float64Array(0));
  const source = memorySource(0, none(expandFeatures(schema.features)), none(responseSpecs(schema)));
  const prediction = predictAlone(model, sourceTable(source, schema));
  const { name, levels } = schema.response ?? {};
  const fits =
    prediction.type === 'number'
      ? !levels || String(levels) === '0,1'
      : prediction.classes.every((label) => levels?.includes(label) ?? Number.isFinite(Number(label)));
  if (fits) return;
  throw new InputError(
    'bad-model',
    `The model predicts ${prediction.type === 'number' ? 'numbers' : prediction.classes.join(', ')}, but the study has "${name}" as ${levels?.join(', ') ?? 'numbers'}. Score a model that was fitted on the same coding.`,
  );
}

/** As `signJob`, for a validation. */
export async function signValidation(
  study: Study,
  identity: Identity,
  { siteFigures, ...options }: ValidationOptions & { siteFigures?: boolean },
  signing: Signing,
): Promise<Job> {
  await loadMethods();
  const { by, folds, model, fits } = readValidationOptions(options);
  const known = study.columns.map(({ name }) => name);
  const [first, ...rest] = fits.map((own) =>
    planFit(respellOptions(model ? { ...own, features: columnsOf(model) } : own, known)),
  );
  const plan = model ? planNoFit(first.plan.settings, first.plan.seed) : first.plan;
  const others = rest.map((each) => ({ method: each.plan.method.name, options: recordedOptions(each.plan) }));
  const validation = {
    by,
    folds,
    others,
    model: model && forPrediction(model),
    siteFigures: siteFigures ?? false,
  };
  const job = await signPlan(
    study,
    identity,
    { ...first, plan },
    { resume: options.resume, validation },
    signing,
  );
  if (model) checkFits(model, job.schema);
  return job;
}
