import { range } from '../base/lists.js';
import { BLOCK, memorySource } from '../data/rows/row-source.js';
import { plainRows } from '../data/rows/site-rows.js';
import { at, row, tabulate, type Dense } from '../math/linalg/dense.js';
import { combineRows } from '../math/linalg/products.js';
import { argmax, sum } from '../math/linalg/vector.js';
import { RIDGES } from '../math/solvers/ridge.js';
import { fitDeparture, type SitePrior } from '../statistics/departure.js';
import { meanAt } from '../statistics/glm-terms.js';
import { functionsAt, linkRows } from '../statistics/link.js';
import type { Link } from './link.js';
import type { Prediction } from './prediction.js';
import type { ApplyOptions } from './scores.js';

/** Where the sites' scatter is unknown, a site's intercept may differ by about the noise, and its shape by a fifth of that. */
const USUAL_SITES: SitePrior = {
  intercept: RIDGES.indexOf(1),
  shape: RIDGES.findIndex((ridge) => ridge > 25),
};

/** A site's own rows, with the response as a number or a class's place. */
export interface Training {
  scores: Dense;
  response: Float64Array;
}

/** The family's mean, by curve and row. */
function linkMeans(
  link: Link,
  scores: Dense,
  training: Training | undefined,
  { onNotice }: ApplyOptions,
): number[][] {
  const { family, mean, scale, classes, curves } = link;
  const site =
    training &&
    plainRows(
      memorySource(
        training.response.length,
        range(scores.rows).map((k) => row(training.scores, k)),
        [training.response],
      ),
    );
  const fitted = curves.map(({ dispersion, sites = USUAL_SITES, ...curve }, c) => {
    const common = { coefficients: Float64Array.from(curve.coefficients), dispersion };
    const level = classes && (curves.length === 1 ? 1 : c);
    return site
      ? fitDeparture(linkRows(site, link, { family, mean, scale, level }), common, sites)
      : { ...common, converged: true };
  });
  if (fitted.some(({ converged }) => !converged))
    onNotice?.("The site's own link stopped at its limit of iterations before it converged.");
  const means = fitted.map(() => new Array<number>(scores.cols));
  for (let start = 0; start < scores.cols; start += BLOCK.mostRows) {
    const part = tabulate(scores.rows, Math.min(BLOCK.mostRows, scores.cols - start), (k, i) =>
      at(scores, k, start + i),
    );
    const functions = functionsAt(part, link);
    fitted.forEach(({ coefficients }, c) =>
      combineRows(functions, coefficients).forEach(
        (predictor, i) => (means[c][start + i] = meanAt(family, predictor)),
      ),
    );
  }
  return means;
}

/** With `training`, through the site's own link, which borrows from the model's as far as its rows are few. */
export function predictByLink(
  link: Link,
  scores: Dense,
  training: Training | undefined,
  options: ApplyOptions,
): Prediction {
  const { mean, scale, classes, others = [] } = link;
  const own = linkMeans(link, scores, training, options);
  const blended = others.map((other) => linkMeans({ ...link, ...other }, scores, training, options));
  const means = own.map((values, c) =>
    values.map((value, i) =>
      others.reduce((total, { weight }, k) => total + weight * (blended[k][c][i] - value), value),
    ),
  );
  if (!classes) return { type: 'number', values: means[0].map((value) => mean + scale * value) };
  return classPrediction(
    classes,
    means.length === 1 ? [means[0].map((chance) => 1 - chance), means[0]] : means,
  );
}

/** From each class's chance in each row, which need not add up to 1. */
export function classPrediction(classes: string[], chances: readonly number[][]): Prediction {
  const probabilities = chances[0].map((_, i) => {
    const total = sum(chances.map((chance) => chance[i]));
    return chances.map((chance) => chance[i] / total);
  });
  return {
    type: 'classes',
    values: probabilities.map((chance) => classes[argmax(chance)]),
    classes,
    probabilities,
  };
}
