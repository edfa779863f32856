import { fit } from 'fedslice';
import { Random } from '../../dist/core/src/base/random.js';
import { directionsOf, dot, normalRows, threeSites } from './support.js';

// The thesis has no simulation, so the figures are a plain implementation's, from 20 runs.
const [method, priorState] = ['rr-markov', 'prior'];

const A = [
  [1, 1, 0, 0, 0, 0],
  [0, 0, 1, -1, 0, 0],
];
const G = [
  [1, -1, 0, 1, -1, 0, 1, -1, 0],
  [1, 1, 1, 0, 0, 0, -1, -1, -1],
];
/** Nine moves by six columns. */
const TRUTH = G[0].map((_, b) => A[0].map((_, j) => (A[0][j] * G[0][b] + A[1][j] * G[1][b]) / 2));

/** Prior states 0, 1 and 2 in turn. Each stays, or moves to another of 0 to 3 with an intercept of −1. */
function draw(seed, rows, columns) {
  const random = Random.seeded(seed, method);
  const z = normalRows(random, rows, columns);
  const y = z.map((row, i) => {
    const from = i % 3;
    const odds = [0, 1, 2, 3].map((to) =>
      to === from ? 1 : Math.exp(dot(TRUTH[3 * from + to - Number(to > from)], row) - 1),
    );
    let rest = random.uniform() * odds.reduce((a, b) => a + b);
    return odds.findIndex((each) => (rest -= each) < 0);
  });
  const names = [...z[0].map((_, j) => `x${j + 1}`), priorState];
  return threeSites({ x: z.map((row, i) => [...row, i % 3]), y, columns: names });
}

function errorOf(model) {
  const directions = directionsOf(model, 6);
  const moves = model.transitions.origins.flatMap((origin) => origin.moves);
  const slope = (b, j) =>
    directions.reduce((total, direction, k) => total + direction[j] * moves[b].effects[k], 0);
  return Math.hypot(...TRUTH.flatMap((slopes, b) => slopes.map((truth, j) => slope(b, j) - truth)));
}

async function trial(seed) {
  const sites = draw(seed, 3000, 6);
  const run = (options) => fit(sites, { method, priorState, masks: false, ...options });
  return {
    'error at rank 2': errorOf(await run({ dimension: 2 })),
    'error, unrestricted': errorOf(await run({ dimension: 6 })),
    'AIC finds rank 2': Number((await run()).dimension === 2),
  };
}

const figure = (reference, sd, higher) => ({
  reference,
  referenceSe: sd / Math.sqrt(20),
  higher,
  against: 'reference',
});

export const cells = [
  {
    method,
    design: '3,000 x 6, nine moves',
    runs: 100,
    trial,
    figures: {
      'error at rank 2': figure(0.52, 0.07),
      'error, unrestricted': figure(0.7, 0.08),
      'AIC finds rank 2': figure(0.75, Math.sqrt(0.75 * 0.25), true),
    },
  },
];

export const timings = [
  { options: { method, priorState }, size: '1,000 x 50', seconds: 10, draw: () => draw(1, 1000, 50) },
];
