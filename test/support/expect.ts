import { expect } from 'vitest';

/** Every entry within an absolute tolerance. A NaN fails. */
export function expectClose(actual, expected, tolerance) {
  expect(actual.length).toBe(expected.length);
  let worst = 0;
  for (let i = 0; i < actual.length; i++) worst = Math.max(worst, Math.abs(actual[i] - expected[i]));
  expect(worst).toBeLessThanOrEqual(tolerance);
}
