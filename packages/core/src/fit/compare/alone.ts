import { findMethod } from '../../methods/registry.js';
import { columnsOf } from '../../model/columns.js';
import { responsesOf } from '../../model/describe.js';
import type { Model } from '../../model/model.js';
import type { FitOptions } from '../options.js';

/** A site needs no noise to look at its own rows, so it is compared at its best. */
const WITHOUT_NOISE: Record<string, FitOptions> = {
  'dp-sir': { method: 'sir' },
  'dp-sparse-sir': { method: 'fedssir' },
  'dp-pca': { method: 'pca', standardize: false },
  'dp-sparse-pca': { method: 'pca', standardize: false },
};

export const ALONE_METHODS = Object.values(WITHOUT_NOISE).flatMap(({ method }) => method ?? []);

/** The fit that a site would have run by itself, on the columns that a federated model considered. */
export function optionsAlone(model: Model): FitOptions {
  const { method: name, options, response, responseType, categories, seed } = model;
  const features = columnsOf(model, model.features);
  const categorical = categories.map(({ column }) => column).filter((column) => features.includes(column));
  if (response !== null && responseType === 'classes') categorical.push(response);
  const coded = Array.isArray(options.categorical) ? options.categorical : [];
  categorical.push(
    ...responsesOf(model)
      .slice(1)
      .filter((further) => coded.includes(further)),
  );
  const method = findMethod(name);
  const own = method.private
    ? WITHOUT_NOISE[name]
    : Object.fromEntries(Object.keys(method.options.shape).map((option) => [option, options[option]]));
  // More components always leave less unexplained, so both sides get the same number.
  const dimension = response === null ? model.dimension : (options.dimension as FitOptions['dimension']);
  return {
    method: name,
    ...own,
    response,
    features,
    categorical,
    dimension,
    seed,
    minSiteRows: 2,
    masks: false,
  };
}
