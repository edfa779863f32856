/** Written out, since a library of distributions would be a tenth of the browser client. Tests compare them with jStat. */

const MAX_TERMS = 100_000;

/** Coefficients run from the highest power down. */
function polynomial(coefficients: readonly number[], x: number): number {
  let value = 0;
  for (let i = 0; i < coefficients.length; i++) value = value * x + coefficients[i];
  return value;
}

/** Numerators and denominators of Wichura's (1988) algorithm AS 241, good to about 1e-16. */
// prettier-ignore
const QUANTILE = {
  central: [
    [2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987, 13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665],
    [5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597, 5394.196021424751, 687.1870074920579, 42.31333070160091, 1],
  ],
  near: [
    [0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684, 3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835],
    [1.0507500716444169e-9, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008, 0.6897673349851, 1.6763848301838038, 2.053191626637759, 1],
  ],
  far: [
    [2.0103343992922881e-7, 0.000027115555687434876, 0.0012426609473880784, 0.026532189526576124, 0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103],
    [2.0442631033899397e-15, 1.421511758316446e-7, 0.000018463183175100548, 0.0007868691311456133, 0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1],
  ],
};

function ratio(parts: readonly number[][], x: number): number {
  return polynomial(parts[0], x) / polynomial(parts[1], x);
}

/** For a probability strictly between 0 and 1. */
export function normalQuantile(probability: number): number {
  const offset = probability - 0.5;
  if (Math.abs(offset) <= 0.425) return offset * ratio(QUANTILE.central, 0.180625 - offset * offset);
  const depth = Math.sqrt(-Math.log(Math.min(probability, 1 - probability)));
  return (
    Math.sign(offset) * (depth <= 5 ? ratio(QUANTILE.near, depth - 1.6) : ratio(QUANTILE.far, depth - 5))
  );
}

/** Stirling's series, at an argument raised to 15 or more. */
function logGamma(a: number): number {
  if (a < 15) return logGamma(a + 1) - Math.log(a);
  const series = polynomial([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], 1 / (a * a)) / a;
  return (a - 0.5) * Math.log(a) - a + 0.5 * Math.log(2 * Math.PI) + series;
}

/** P(χ² > value): by the series of the lower incomplete gamma function, or the continued fraction of the upper. */
export function chiSquareTail(value: number, df: number): number {
  if (!(value > 0)) return 1;
  if (value === Infinity) return 0;
  const [a, x] = [df / 2, value / 2];
  const front = Math.exp(a * Math.log(x) - x - logGamma(a));
  if (x < a + 1) {
    let [term, total] = [1 / a, 1 / a];
    for (let n = 1; n < MAX_TERMS && term > total * Number.EPSILON; n++) total += term *= x / (a + n);
    return Math.max(0, 1 - front * total);
  }
  // Lentz's method.
  let [c, d, step] = [Infinity, 1 / (x + 1 - a), 0];
  let fraction = d;
  for (let n = 1; n < MAX_TERMS && Math.abs(step - 1) > 2 * Number.EPSILON; n++) {
    const [numerator, denominator] = [n * (a - n), x + 1 - a + 2 * n];
    [c, d] = [denominator + numerator / c, 1 / (denominator + numerator * d)];
    fraction *= step = c * d;
  }
  return front * fraction;
}

/** The value that a χ² variable exceeds with this probability, by bisection below Laurent and Massart's bound. */
export function chiSquareCritical(tail: number, df: number): number {
  const depth = -Math.log(tail);
  let [low, high] = [0, df + 2 * Math.sqrt(df * depth) + 2 * depth];
  for (let halving = 0; halving < 52; halving++) {
    const middle = (low + high) / 2;
    if (chiSquareTail(middle, df) > tail) low = middle;
    else high = middle;
  }
  return high;
}

/** A χ² value as a z-score, by Wilson and Hilferty's cube root. Unlike a p-value it never underflows. */
export function chiSquareToNormal(value: number, df: number): number {
  const variance = 2 / (9 * df);
  return (Math.cbrt(value / df) - 1 + variance) / Math.sqrt(variance);
}
