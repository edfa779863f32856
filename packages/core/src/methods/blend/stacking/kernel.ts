/** The candidate for interactions: the curves that mattered, and random Fourier features of the columns, scaled by their relevance. */
import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import { at } from '../../../math/linalg/dense.js';
import { apply } from '../../../math/linalg/products.js';
import { descendingOrder, dot, sum } from '../../../math/linalg/vector.js';
import { smooth } from '../../../math/maps/smooth.js';
import { termsByColumn } from './additive.js';
import { fitSmooth, type Design, type Goal, type SmoothFit, type Term } from './regression.js';
import { functionBudget } from './sizes.js';

/** The typical lengths of the frequencies, on either side of the √2 that the usual bandwidth gives. */
const BANDS = [1, 2];
/** The curves keep at most this share of the functions, and no term with less than this share of a degree of freedom. */
const KEPT = { share: 0.4, freedom: 0.1 };
/** This share of the relevance is spread evenly, since a column may matter only together with another. */
const EVEN_SHARE = 0.15;
const MIN_FREQUENCIES = 8;
/** The waves' squares add up to 1, so with this width the prior's limits let them together vary as much as a curve, or more. */
const WAVE_WIDTH = 3;

function keptTerms({ terms, freedoms }: SmoothFit, budget: number): Term[] {
  const order = descendingOrder(freedoms.subarray(1)).slice(0, Math.floor(KEPT.share * budget));
  return terms.filter((_, i) => order.includes(i) && freedoms[1 + i] > KEPT.freedom);
}

/** The variance of a combination of a fit's functions, times the rows' total weight. */
function weightedVariance({ information }: SmoothFit, coefficients: Float64Array): number {
  const pull = apply(information, coefficients);
  return Math.max(0, dot(coefficients, pull) - pull[0] ** 2 / at(information, 0, 0));
}

function sharesOf(values: readonly number[]): number[] {
  const total = sum(values);
  return values.map((value) => (total > 0 ? value / total : 1 / values.length));
}

/** By the standard deviation of each column's curve. */
function curveRelevance(additive: SmoothFit): number[] {
  const spreads = termsByColumn(additive.map).map((terms) => {
    const own = new Float64Array(additive.coefficients.length);
    for (const { feature } of terms) own[1 + feature] = additive.coefficients[1 + feature];
    return Math.sqrt(weightedVariance(additive, own));
  });
  return sharesOf(spreads);
}

/**
 * By how much the waves' slope along each column varies (Radhakrishnan and others 2024). A wave's slope is another of the
 * waves, so the information already holds this.
 */
function waveRelevance(fit: SmoothFit): number[] {
  const { coefficients, columns, map } = fit;
  const count = map.frequencies.length;
  const [cosines, sines] = [coefficients.length - 2 * count, coefficients.length - count];
  const variances = columns.map((_, j) => {
    const slope = new Float64Array(coefficients.length);
    map.frequencies.forEach((frequency, k) => {
      slope[cosines + k] = frequency[j] * coefficients[sines + k];
      slope[sines + k] = -frequency[j] * coefficients[cosines + k];
    });
    return weightedVariance(fit, slope);
  });
  return sharesOf(variances);
}

function waveDesign(
  additive: SmoothFit,
  kept: readonly Term[],
  count: number,
  relevance: readonly number[],
  random: Random,
): Design {
  const { columns, map } = additive;
  const scales = relevance.map((share) => Math.sqrt((1 - EVEN_SHARE) * share + EVEN_SHARE / columns.length));
  const bands = range(count).map((k) => k % BANDS.length);
  const frequencies = bands.map((band) => scales.map((factor) => BANDS[band] * factor * random.normal()));
  const first = smooth.size(map);
  // A frequency's cosine and sine share a variance, so that the few frequencies that fit can stand out.
  const waves = [...bands, ...bands].map((band, k) => ({
    feature: first + k,
    group: `wave ${k % count}`,
    kind: `band ${band}`,
    width: WAVE_WIDTH,
  }));
  return { columns, map: { ...map, frequencies }, terms: [...kept, ...waves] };
}

/** Undefined if the rows bear too few frequencies. A first fit only tells which columns interact. */
export async function fitKernel(goal: Goal, additive: SmoothFit): Promise<SmoothFit | undefined> {
  const budget = functionBudget(goal, additive.columns.length);
  const kept = keptTerms(additive, budget);
  const count = Math.floor((budget - kept.length) / 2);
  if (count < MIN_FREQUENCIES) return undefined;
  const random = Random.seeded(goal.context.seed, 'blend-frequencies');
  const first = waveDesign(additive, kept, count, curveRelevance(additive), random);
  const relevance = waveRelevance(await fitSmooth(goal, first, 1, additive));
  const fit = await fitSmooth(goal, waveDesign(additive, kept, count, relevance, random), 2, additive);
  // The relevances were learned from the response, and cost a degree of freedom for each column that has a share of them.
  const learned = 1 / sum(relevance.map((share) => share * share));
  return { ...fit, spent: Math.max(fit.spent, additive.spent) + learned };
}
