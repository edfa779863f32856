/** What the summary and the report both say of a model. */
import { counted, listNames } from '../base/errors.js';
import { formatBytes } from '../base/format.js';
import { range } from '../base/lists.js';
import { levelName } from '../data/schema.js';
import { kindOf } from '../math/maps/feature-map.js';
import { columnsOf } from './columns.js';
import type { Model } from './model.js';

/** The places of the selected features, the largest standardised loadings first. */
export function rankedFeatures({ features, directions, scale }: Model): number[] {
  const sizes = range(features.length).map((j) =>
    Math.hypot(...directions.map((direction) => direction[j] * scale[j])),
  );
  return range(features.length)
    .filter((j) => sizes[j] > 0)
    .sort((i, j) => sizes[j] - sizes[i]);
}

/** What stands in place of a nonlinear model's loadings; nothing for a linear one. */
export function nonlinearityOf(model: Model): string[] {
  const { expansion, dimension } = model;
  if (!expansion || dimension === 0) return [];
  const selected = columnsOf(model, model.selected);
  return [
    `${dimension === 1 ? 'The score is a function' : 'The scores are functions'} of ${counted(selected.length, 'column')}, ` +
      `through ${kindOf(expansion.map).describe(expansion.map)}, so there are no loadings.`,
    `The columns are ${listNames(selected, 12)}.`,
    'A nonlinear score fits its own rows better than new ones, so judge it on rows that the fit has not seen.',
  ];
}

/** Each population as an ordinary model. `kept` says that its directions stayed at its site, so that it shows none. */
export function populationModels(model: Model): { name: string; kept: boolean; model: Model }[] {
  const { populations, ...common } = model;
  return (populations?.groups ?? []).map(
    ({ level, rows, dimension, center = model.center, directions = [], eigenvalues = [] }) => ({
      name: levelName(populations?.column ?? '', level),
      kept: directions.length < dimension,
      model: {
        ...common,
        ...{ rows, dimension, center, directions, eigenvalues },
        selected: model.features.filter((_, j) => directions.some((direction) => direction[j] !== 0)),
      },
    }),
  );
}

export function responsesOf({ response, options: { moreResponses } }: Model): string[] {
  return response === null
    ? []
    : [response, ...(Array.isArray(moreResponses) ? moreResponses.map(String) : [])];
}

export function subjectOf(model: Model): string {
  return model.response === null ? model.method : `${model.method} of ${listNames(responsesOf(model), 6)}`;
}

/** Sentences on a private model's guarantee; none for an exact model. */
export function guaranteeOf({ privacy, diagnostics: { noiseShare } }: Model): string[] {
  if (!privacy) return [];
  const { epsilon, delta, rho, noise, honestSites, releases } = privacy;
  const trust =
    noise === 'sites'
      ? `The sites added the noise, and at least ${honestSites} of them must be honest.`
      : 'The coordinator added the noise, and saw exact sums.';
  return [
    `epsilon ${epsilon}, delta ${delta} (rho ${rho.toPrecision(3)}), over ${counted(releases.length, 'release')}. ${trust}`,
    ...(typeof noiseShare === 'number'
      ? [`Noise accounts for about ${Math.ceil(100 * noiseShare)}% of the scores' variance.`]
      : []),
    'Any value outside its bounds was clipped, and any gap took a declared value. Neither was counted.',
  ];
}

export function trafficOf({ sites, diagnostics: { rounds, bytes } }: Model): string {
  return sites > 1
    ? `The sites sent ${formatBytes(bytes)} of masked sums in ${counted(rounds, 'round')}.`
    : `With one site there is nothing to mask; the fit took ${counted(rounds, 'round')}.`;
}

const LATENT_LOADINGS = {
  linear: undefined,
  projection:
    "A direction's entry is the change in a score for one unit of a column's natural parameter, such as its logit or log count.",
  likelihood:
    "A direction's entry is the change in a column's natural parameter, such as its logit or log mean, for one unit of a score.",
};

/** What the loadings mean, where scores are not linear in the columns. */
export function latentLoadingsNote({ latent }: Model): string | undefined {
  const entry = latent && LATENT_LOADINGS[latent.rule];
  return entry && `${entry} It is shown per unit, and times the column's standard deviation as its loading.`;
}
