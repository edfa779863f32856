/** The tables of test/reference/validation.R. */
export function drawRows(kind, rows, seed) {
  let state = seed * 7919;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  return Array.from({ length: rows }, (_, i) => {
    const u = Array.from({ length: 8 }, uniform);
    let [a, b] = [2 * (u[0] + u[1] + u[2]) - 3, 2 * (u[3] + u[4] + u[5]) - 3];
    const steps = { tied: 1, coarse: 4 }[kind];
    if (steps) [a, b] = [Math.floor(a * steps) / steps, Math.floor(b * steps) / steps];
    if (kind === 'inflated') [a, b] = [Math.max(a, 0), Math.max(b - 1, 0)];
    const eta = (kind === 'rare' ? -2.6 : -0.3) + 1.1 * a - 0.6 * b;
    const y = Number(u[6] < 1 / (1 + Math.exp(-eta)));
    return { a, b, y, z: eta + 0.4 * a * a + 3 * u[7], site: i % 4 };
  });
}

/** The model that R scores. */
export const SAVED = {
  format: 1,
  method: 'conditional-penalized',
  options: {},
  seed: 1,
  features: ['a', 'b'],
  response: 'y',
  responseType: 'number',
  categories: [],
  dimension: 1,
  directions: [[1.43, -0.37]],
  center: [0, 0],
  scale: [1, 1],
  selected: ['a', 'b'],
  eigenvalues: [],
  sites: 1,
  rows: 100,
  regression: { family: 'bernoulli', intercept: 0.2, coefficients: [1.43, -0.37], condition: [] },
  diagnostics: { converged: true, rounds: 0, bytes: 0, notices: [] },
};
