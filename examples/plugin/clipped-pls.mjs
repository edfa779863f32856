// A method from outside the package: one partial least squares direction, with outlying responses clipped.
//   fedslice fit examples/data/*.csv --response pressure --plugin examples/plugin/clipped-pls.mjs --method clipped-pls

const dot = (a, b) => a.reduce((sum, value, j) => sum + value * b[j], 0);

/** @type {import('fedslice/plugin').Plugin} */
export default {
  format: 1,
  name: 'clipped-pls',
  summary: 'One partial least squares direction, with the response clipped',
  responses: ['number'],
  options: {
    clip: { type: 'number', minimum: 0.5, default: 2, description: 'in standard deviations of the response' },
  },

  // These run at each site, on one row at a time.
  statistics: {
    products: {
      reveals: "each column's covariance with the clipped response",
      params: { clip: { type: 'number', minimum: 0.5 } },
      length: (features) => features,
      term: ({ x, y }, { clip }) => x.map((value) => value * Math.max(-clip, Math.min(clip, y))),
    },
  },

  // This runs at the coordinator, and sees only totals.
  async fit({ sum, covariance }, { clip }) {
    const [weights, matrix] = await Promise.all([sum('products', { clip }), covariance()]);
    const variance = dot(
      weights,
      matrix.map((row) => dot(row, weights)),
    );
    return { directions: [weights.map((weight) => weight / Math.sqrt(variance))], converged: true };
  },
};
