import fc from 'fast-check';
import jStat from 'jstat';
import { describe, expect, it } from 'vitest';
import { Random } from '../src/base/random.js';
import {
  epsilonFor,
  gaussianCost,
  largestEpsilon,
  rhoFor,
  selectionCost,
  summedGaussianCost,
} from '../src/privacy/accountant.js';
import { discreteGaussian, exponentialPicks } from '../src/privacy/samplers.js';
import { total } from './support/plain.js';

const normal = (z) => jStat.normal.cdf(z, 0, 1);
const logScale = (least, most) =>
  fc.double({ min: least, max: most, noNaN: true }).map((power) => 10 ** power);

describe('the accountant', () => {
  it('asks for no less noise than the exact Gaussian bound, and not much more', () => {
    const stdDev = 1 / Math.sqrt(2 * rhoFor({ epsilon: 1, delta: 1e-5 }));
    expect(stdDev).toBeGreaterThanOrEqual(3.7306316);
    expect(stdDev).toBeLessThan(4.05);
  });

  it('prices ten releases between the exact cost and the Rényi bound', () => {
    const epsilon = epsilonFor(10 * gaussianCost(1, 10), 1e-5);
    expect(epsilon).toBeGreaterThanOrEqual(1.19937);
    expect(epsilon).toBeCloseTo(1.3085, 3);
  });

  it("never claims less than Balle and Wang's exact delta, nor more epsilon than Bun and Steinke", () =>
    fc.assert(
      fc.property(logScale(-2, 1), logScale(-9, -1), (epsilon, delta) => {
        const rho = rhoFor({ epsilon, delta });
        const mu = Math.sqrt(2 * rho);
        expect(
          normal(mu / 2 - epsilon / mu) - Math.exp(epsilon) * normal(-mu / 2 - epsilon / mu),
        ).toBeLessThan(delta);
        expect(rho + 2 * Math.sqrt(rho * Math.log(1 / delta))).toBeGreaterThan(epsilon);
      }),
    ));

  it('converts both ways, and offers only an epsilon that fits', () =>
    fc.assert(
      fc.property(logScale(-2, 11), logScale(-30, -3), (epsilon, delta) => {
        const rho = rhoFor({ epsilon, delta });
        expect(epsilonFor(rho, delta) / epsilon).toBeCloseTo(1, 8);
        const offered = largestEpsilon(rho, delta);
        expect(rhoFor({ epsilon: offered, delta })).toBeLessThanOrEqual(rho);
        expect(offered).toBeGreaterThan(0.989 * epsilon);
      }),
    ));

  it('covers the Rényi divergence of summed discrete Gaussians, where the plain Gaussian cost does not', () => {
    const support = Array.from({ length: 61 }, (_, i) => i - 30);
    const one = (z) => Math.exp(-(z ** 2) / (2 * 0.5 ** 2));
    const two = (z) => total(support.map((part) => one(part) * one(z - part)));
    const near = support.filter((z) => Math.abs(z) < 12);
    const divergence = total(near.map((z) => two(z) * Math.log(two(z) / two(z - 1)))) / total(near.map(two));
    expect(divergence).toBeGreaterThan(gaussianCost(1, 0.5 * Math.SQRT2));
    expect(divergence).toBeLessThan(summedGaussianCost(1, 0.5, 2, 1));
    expect(summedGaussianCost(3, 100, 9, 1e6)).toBeCloseTo(3 ** 2 / (2 * 9 * 100 ** 2), 14);
  });

  it('prices s picks at s ε₀² / 8', () => {
    expect(selectionCost(3, (2 * 3) / 0.1, 6)).toBeCloseTo((6 * 0.1 ** 2) / 8, 12);
  });
});

/** Pearson's p-value for draws against probabilities, with the rare outcomes pooled. */
function goodnessOfFit(draws, probabilities) {
  const common = [...probabilities].filter(([, chance]) => chance * draws.length >= 50);
  const counts = new Map();
  for (const draw of draws) counts.set(draw, (counts.get(draw) ?? 0) + 1);
  const cells = common.map(([outcome, chance]) => [counts.get(outcome) ?? 0, chance * draws.length]);
  const rest = [0, 1].map((part) => draws.length - total(cells.map((cell) => cell[part])));
  if (rest[1] > 1e-6) cells.push(rest);
  return (
    1 -
    jStat.chisquare.cdf(
      total(cells.map(([seen, expected]) => (seen - expected) ** 2 / expected)),
      cells.length - 1,
    )
  );
}

function normalized(entries) {
  const sum = total(entries.map(([, weight]) => weight));
  return entries.map(([outcome, weight]) => [outcome, weight / sum]);
}

// The streams are seeded, so these never flicker. On any other stream, each would fail with a chance of 1e-6.
describe('the samplers', () => {
  const ALARM = 1e-6;
  const draws = (count, draw) => {
    const random = Random.seeded(count, 'samplers');
    return Array.from({ length: count }, () => draw(random));
  };
  const bell = (stdDev) =>
    normalized(
      Array.from({ length: 401 }, (_, i) => [i - 200, Math.exp(-((i - 200) ** 2) / (2 * stdDev ** 2))]),
    );

  it.each([1, 2, 7, 20])('the discrete Gaussian of scale %d has its mass function', (stdDev) => {
    const drawn = draws(100_000, (random) => discreteGaussian(random, stdDev));
    expect(goodnessOfFit(drawn, bell(stdDev))).toBeGreaterThan(ALARM);
    expect(goodnessOfFit(drawn, bell(1.03 * stdDev))).toBeLessThan(ALARM);
  });

  it('a rounded normal would not pass for it', () => {
    expect(
      goodnessOfFit(
        draws(100_000, (random) => Math.round(random.normal()) + 0),
        bell(1),
      ),
    ).toBeLessThan(ALARM);
  });

  it('at the largest scale it is normal, with uniform low bits', () => {
    const stdDev = 2 ** 45 - 1;
    const drawn = draws(40_000, (random) => discreteGaussian(random, stdDev));
    const even = Array.from({ length: 64 }, (_, bin) => [bin, 1 / 64]);
    expect(
      goodnessOfFit(
        drawn.map((z) => Math.floor(64 * normal(z / stdDev))),
        even,
      ),
    ).toBeGreaterThan(ALARM);
    expect(
      goodnessOfFit(
        drawn.map((z) => ((z % 64) + 64) % 64),
        even,
      ),
    ).toBeGreaterThan(ALARM);
  });

  it('a range that does not divide 2^53 is still uniform', () => {
    const third = 2 ** 51;
    const drawn = draws(10_000, (random) => Math.floor(random.below(3 * third) / third));
    expect(
      goodnessOfFit(
        drawn,
        [0, 1, 2].map((part) => [part, 1 / 3]),
      ),
    ).toBeGreaterThan(ALARM);
  });

  it('two picks have the Plackett-Luce law', () => {
    const scores = [0, 25, 7, 25, 13];
    const law = (scale) => {
      const odds = scores.map((score) => Math.exp(score / scale));
      return odds.flatMap((a, i) =>
        odds.flatMap((b, j) => (i === j ? [] : [[`${i},${j}`, (a / total(odds)) * (b / (total(odds) - a))]])),
      );
    };
    const drawn = draws(50_000, (random) => exponentialPicks(random, scores, 10, 2).join());
    expect(goodnessOfFit(drawn, law(10))).toBeGreaterThan(ALARM);
    expect(goodnessOfFit(drawn, law(11))).toBeLessThan(ALARM);
  });

  it('they refuse what they could not sample exactly', () => {
    for (const scale of [0, 1.5, 2 ** 46, NaN])
      expect(() => discreteGaussian(Random.secret(), scale)).toThrow(RangeError);
    for (const scores of [[0.5, 1], [NaN, 1], []])
      expect(() => exponentialPicks(Random.secret(), scores, 1, 1)).toThrow(RangeError);
  });
});
