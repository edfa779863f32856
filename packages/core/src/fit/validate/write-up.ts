import type { Schema } from '../../data/schema.js';
import type { ValidationPlan } from './plan.js';
import type { OwnFigures, SiteScores } from './site-figures.js';
import type { Validation } from './validation.js';

/** A method that is there twice is numbered. */
export function candidateNames({ plans, model }: ValidationPlan): string[] {
  const names = model ? [model.method] : plans.map(({ method }) => method.name);
  return names.map((name, m) => {
    const earlier = names.slice(0, m).filter((other) => other === name).length;
    return earlier > 0 ? `${name} (${earlier + 1})` : name;
  });
}

export function validationOf(
  validation: ValidationPlan,
  { response }: Schema,
  sites: number,
  { rows, binary, scores }: OwnFigures,
): Validation {
  const { by, split, plans } = validation;
  const names = candidateNames(validation);
  const notices = scores.flatMap(({ converged }, m) =>
    converged
      ? []
      : `The calibration line of ${names[m]} did not converge, as when predictions separate the classes, and is left out.`,
  );
  return {
    format: 1,
    by,
    folds: typeof split === 'object' ? split.count : undefined,
    seed: plans[0].seed,
    response: response?.name ?? '',
    positive: binary ? (response?.levels?.[1] ?? '1') : undefined,
    sites,
    rows,
    overall: scores[0].overall,
    intervals: scores[0].intervals,
    methods: scores.map(({ overall, intervals, difference, calibration, roc }, m) => ({
      method: names[m],
      ...{ overall, intervals, difference, calibration, roc },
    })),
    diagnostics: { converged: notices.length === 0, rounds: 0, bytes: 0, notices },
  };
}

export function withSites(
  pooled: Validation,
  names: readonly string[],
  sites: readonly SiteScores[],
): Validation {
  const methods = pooled.methods.map((method, m) => ({
    ...method,
    bySite: sites.map(({ rows, scores }, i) => ({
      site: names[i],
      rows,
      overall: scores[m].overall,
      intervals: scores[m].intervals,
    })),
  }));
  return { ...pooled, methods };
}
