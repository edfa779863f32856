import { range } from '../base/lists.js';
import { fromRows } from '../math/linalg/dense.js';
import type { Model } from './model.js';
import { predictByLink } from './predict-link.js';

/** In standard deviations of the score. Further out few rows hold the curve. */
const REACH = 2;
const STEPS = 40;

export interface LinkTrace {
  scores: number[];
  /** The expected response, the chance of the second of two classes, or that of each of more. */
  curves: { level?: string; values: number[] }[];
}

/** The link along the score, for a model that predicts from one score through its link. */
export function linkTrace({ link, dimension, classMeans }: Model): LinkTrace | undefined {
  const weight = link?.whitening.at(0)?.at(0);
  if (!link || !weight || dimension !== 1 || classMeans) return undefined;
  const scores = range(STEPS + 1)
    .map((step) => (REACH * ((2 * step) / STEPS - 1) + link.offsets[0]) / weight)
    .sort((a, b) => a - b);
  const found = predictByLink(link, fromRows([scores]), undefined, {});
  if (found.type === 'number') return { scores, curves: [{ values: found.values }] };
  const curves = found.classes.map((level, c) => ({
    level,
    values: found.probabilities.map((row) => row[c]),
  }));
  return { scores, curves: curves.length === 2 ? curves.slice(1) : curves };
}
