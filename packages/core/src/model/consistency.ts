/** Whether a model's optional parts fit its features and its dimension. */
import { distinct } from '../base/lists.js';
import { sum } from '../math/linalg/vector.js';
import { projectionTakes } from '../math/maps/projection.js';
import { linkFits } from '../statistics/link.js';
import type { Model } from './model.js';
import type { PopulationGroup } from './populations.js';
import type { Move } from './transitions.js';

export function transitionsAgrees({ transitions, features, dimension }: Model): boolean {
  if (!transitions) return true;
  const { priorState, states, free, origins } = transitions;
  const fits = ({ coefficients, standardErrors, effects }: Move): boolean =>
    coefficients.length === free.length &&
    standardErrors.coefficients.length === free.length &&
    effects.length === dimension;
  return (
    [states, free, origins.map(({ state }) => state)].every(distinct) &&
    free.every((name) => features.includes(name)) &&
    origins.every(({ state, baseline, moves }) => {
      const next = [baseline, ...moves.map(({ to }) => to)];
      return (
        (state === null) === (priorState === null) &&
        distinct(next) &&
        next.every((name) => states.includes(name)) &&
        moves.every(fits)
      );
    })
  );
}

export function regressionAgrees({ regression, features, responseType }: Model): boolean {
  if (!regression) return true;
  const { family, coefficients, condition, classes } = regression;
  const known = new Set(features);
  return (
    coefficients.length === features.length &&
    condition.every((name) => known.has(name)) &&
    (classes ? responseType === 'classes' && family === 'bernoulli' : responseType === 'number')
  );
}

export function latentAgrees({ latent, features, dimension, expansion, populations }: Model): boolean {
  if (!latent) return true;
  const lists = [
    latent.families,
    latent.intercepts,
    ...(latent.rule === 'linear' ? (latent.factor ?? []) : [latent.variances]),
  ];
  const square = latent.rule === 'likelihood' ? [latent.penalty, ...latent.penalty] : [];
  return (
    !expansion &&
    !populations &&
    lists.every(({ length }) => length === features.length) &&
    square.every(({ length }) => length === dimension)
  );
}

export function populationsAgree({
  populations,
  features,
  dimension: most,
}: Pick<Model, 'populations' | 'features' | 'dimension'>): boolean {
  if (!populations) return true;
  const { groups, rebuild } = populations;
  const fits = ({ length }: readonly number[]): boolean => length === features.length;
  const whole = ({ dimension, center, directions }: PopulationGroup): boolean =>
    center && directions
      ? directions.length === dimension && [center, ...directions].every(fits)
      : !center && !directions && (dimension === 0 || rebuild !== undefined);
  return (
    distinct(groups.map(({ level }) => level)) &&
    groups.every((group) => group.dimension <= most && whole(group)) &&
    (rebuild?.weights.every(fits) ?? true)
  );
}

export function expansionAgrees({ expansion, features, dimension, scale, populations }: Model): boolean {
  if (!expansion) return true;
  const scales = new Map(features.map((name, j) => [name, scale[j]]));
  return (
    !populations &&
    expansion.weights.length === dimension &&
    expansion.inputs.every((name) => (scales.get(name) ?? 0) > 0) &&
    projectionTakes(expansion, expansion.inputs.length)
  );
}

export function classMeansAgree({ classMeans, dimension }: Model): boolean {
  if (!classMeans) return true;
  const { classes, scores } = classMeans;
  return scores.length === classes.length && scores.every(({ length }) => length === dimension);
}

export function linkAgrees({ link }: Model): boolean {
  if (!link) return true;
  const { family, classes, others = [] } = link;
  return (
    [link, ...others].every(
      (part) =>
        part.curves.every(({ coefficients }) => linkFits(part, coefficients)) &&
        part.curves.length === (classes && classes.length > 2 ? classes.length : 1),
    ) &&
    (!classes || family === 'bernoulli')
  );
}

export function blendAgrees({ link }: Model): boolean {
  return sum(link?.others?.map(({ weight }) => weight) ?? []) < 1;
}
