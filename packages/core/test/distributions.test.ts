import fc from 'fast-check';
import jStat from 'jstat';
import { describe, expect, it } from 'vitest';
import { chiSquareCritical, chiSquareTail, normalQuantile } from '../src/math/special/distributions.js';

const check = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 300 });
const between = (min, max) =>
  fc.integer({ min: 0, max: 1e6 }).map((step) => min + ((max - min) * step) / 1e6);

describe('distributions', () => {
  it("have jStat's normal quantiles", () => {
    check(
      between(1e-5, 1 - 1e-5),
      (p) => void expect(normalQuantile(p)).toBeCloseTo(jStat.normal.inv(p, 0, 1), 10),
    );
  });

  it("have jStat's chi-square tails, and critical values that invert them", () => {
    check(fc.integer({ min: 1, max: 3000 }), between(1e-4, 0.99), (df, tail) => {
      const value = chiSquareCritical(tail, df);
      expect(chiSquareTail(value, df)).toBeCloseTo(tail, 9);
      expect(1 - jStat.chisquare.cdf(value, df)).toBeCloseTo(tail, 6);
    });
  });

  it('keep their digits far out, where a squared normal is chi-square and two of those are exponential', () => {
    check(between(1, 200), (depth) => {
      expect(Math.log(chiSquareTail(2 * depth, 2))).toBeCloseTo(-depth, 10);
      expect(Math.log(chiSquareTail(normalQuantile(Math.exp(-depth) / 2) ** 2, 1))).toBeCloseTo(-depth, 10);
    });
  });
});
