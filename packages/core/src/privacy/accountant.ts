/**
 * Accounting in zero-concentrated differential privacy (Bun and Steinke 2016). A cost is a value of ρ, and
 * costs add, even where each is chosen in the light of earlier releases (Feldman and Zrnic 2021).
 */

export interface Guarantee {
  epsilon: number;
  delta: number;
}

const GOLDEN = (Math.sqrt(5) - 1) / 2;
/** Covers the rounding of the arithmetic below, always on the side of privacy. */
const MARGIN = 1e-12;

/** The largest value of f over Rényi orders 1 + t. Any order gives a valid bound, so the search cannot overstate. */
function overOrders(f: (t: number) => number): number {
  const at = (logT: number): number => f(Math.exp(logT));
  let best = -60;
  for (let logT = -60; logT <= 60; logT += 0.5) if (at(logT) > at(best)) best = logT;
  let [low, high] = [best - 0.5, best + 0.5];
  for (let step = 0; step < 60; step++) {
    const inset = GOLDEN * (high - low);
    if (at(high - inset) > at(low + inset)) high = low + inset;
    else low = high - inset;
  }
  return at(low);
}

/** ε − (1 + t) ρ at order 1 + t, by Canonne, Kamath and Steinke (2020). */
function conversion(t: number, delta: number): number {
  return -Math.log1p(1 / t) - (Math.log(delta) + Math.log1p(t)) / t;
}

/** Here the noise is down to one integer step, so more would buy nothing. */
const MAX_RHO = 1e12;

/** The largest ρ that gives (ε, δ)-differential privacy. */
export function rhoFor({ epsilon, delta }: Guarantee): number {
  return Math.min(MAX_RHO, overOrders((t) => (epsilon - conversion(t, delta)) / (1 + t)) * (1 - MARGIN));
}

/** The smallest ε that ρ gives at this δ. */
export function epsilonFor(rho: number, delta: number): number {
  return Math.max(0, -overOrders((t) => -(1 + t) * rho - conversion(t, delta)));
}

/** The largest ε of three digits whose cost at this δ is within ρ. */
export function largestEpsilon(rho: number, delta: number): number {
  const exact = epsilonFor(rho, delta);
  if (rho <= 0 || exact === 0) return 0;
  const nearest = Number(exact.toPrecision(3));
  if (rhoFor({ epsilon: nearest, delta }) <= rho) return nearest;
  return Number((nearest - 10 ** (Math.floor(Math.log10(exact * 0.9999)) - 2)).toPrecision(3));
}

/** Discrete Gaussian noise on integers of this L2 sensitivity (Canonne, Kamath and Steinke 2020). */
export function gaussianCost(sensitivity: number, stdDev: number): number {
  return (0.5 + MARGIN) * (sensitivity / stdDev) ** 2;
}

/**
 * The noise of `sites` sites, each with this deviation of at least 1/2, on `length` integers. A sum of discrete
 * Gaussians is not quite one, and τ bounds the excess (Kairouz, Liu and Steinke 2021).
 */
export function summedGaussianCost(
  sensitivity: number,
  stdDev: number,
  sites: number,
  length: number,
): number {
  let tau = 0;
  for (let k = 1; k < sites; k++) tau += 10 * Math.exp((-2 * Math.PI ** 2 * stdDev ** 2 * k) / (k + 1));
  return gaussianCost(sensitivity / (Math.sqrt(sites) * stdDev) + tau * Math.sqrt(length), 1);
}

/** Each pick, with odds exp(score / scale), has range ε₀ = 2Δ / scale and costs ε₀² / 8 (Cesar and Rogers 2021). */
export function selectionCost(sensitivity: number, scale: number, picks: number): number {
  return picks * gaussianCost(sensitivity, scale);
}

/** One noisy output of a private fit. Sizes are in the statistic's units, with each column's bounds as ±1. */
export interface Release {
  /** What the fit used it for. */
  purpose: string;
  statistic: string;
  mechanism: 'gaussian' | 'exponential';
  /** How many numbers, or how many picks. */
  values: number;
  sensitivity: number;
  /** The standard deviation of the noise that the guarantee counts on, or the scale of a pick's odds. */
  scale: number;
  /** Its cost in zero-concentrated differential privacy. */
  rho: number;
}
