import { sum } from '../linalg/vector.js';
import { chiSquareTail } from './distributions.js';

const HALVINGS = 50;

/** P(Σ wᵢ Zᵢ² > value) for positive weights, by the saddlepoint (Kuonen 1999), which keeps its accuracy far out. */
export function weightedChiSquareTail(value: number, weights: Float64Array): number {
  const mean = sum(weights);
  const over = (term: (weight: number) => number): number => weights.reduce((total, w) => total + term(w), 0);
  const variance = over((w) => 2 * w * w);
  // The saddlepoint's formula is singular at the mean, where two moments do as well.
  if (!(value > mean + 0.1 * Math.sqrt(variance)))
    return chiSquareTail((2 * mean * value) / variance, (2 * mean * mean) / variance);
  let [low, high] = [0, 1 / (2 * Math.max(...weights))];
  for (let halving = 0; halving < HALVINGS; halving++) {
    const t = (low + high) / 2;
    if (over((w) => w / (1 - 2 * w * t)) < value) low = t;
    else high = t;
  }
  const root = Math.sqrt(2 * low * value + over((w) => Math.log1p(-2 * w * low)));
  const slope = low * Math.sqrt(over((w) => 2 * (w / (1 - 2 * w * low)) ** 2));
  const z = root + Math.log(slope / root) / root;
  const beyond = chiSquareTail(z * z, 1) / 2;
  return z > 0 ? beyond : 1 - beyond;
}
