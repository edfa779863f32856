import { range } from '../dist/core/src/base/lists.js';
import { Random } from '../dist/core/src/base/random.js';
import { solveDense } from '../dist/core/src/math/convex/admm.js';
import { solveWorkingSet } from '../dist/core/src/math/convex/working-set.js';
import { addScaled, fromRows, tabulate } from '../dist/core/src/math/linalg/dense.js';
import { gram } from '../dist/core/src/math/linalg/products.js';
import { center, norm, scale } from '../dist/core/src/math/linalg/vector.js';
import { table, verdict } from './report.js';

const MAX_GAP = 1e-6;
const SLICES = 5;
/** Above the default, which the dense solver can exhaust on a singular covariance. */
const MAX_ITERATIONS = 80_000;

export function autoregressive(random, d, n, correlation) {
  const x = [random.normals(n)];
  const fresh = Math.sqrt(1 - correlation ** 2);
  while (x.length < d) x.push(x.at(-1).map((value) => correlation * value + fresh * random.normal()));
  return x;
}

function equicorrelated(random, d, n) {
  const shared = random.normals(n);
  return range(d).map(() => shared.map((value) => 0.6 * value + 0.8 * random.normal()));
}

function collinear(random, d, n) {
  const x = autoregressive(random, d - 2, n, 0.5);
  return [...x, x[2], x[0].map((value, i) => value - x[6][i])];
}

const FAMILIES = [
  { name: 'AR(0.5), d = 40, N = 400', columns: (random) => autoregressive(random, 40, 400, 0.5) },
  { name: 'AR(0.8), d = 24, N = 400', columns: (random) => autoregressive(random, 24, 400, 0.8) },
  { name: 'equicorrelated, d = 24, N = 400', columns: (random) => equicorrelated(random, 24, 400) },
  { name: 'collinear, d = 30, N = 400', columns: (random) => collinear(random, 30, 400) },
  { name: 'd = 30 > N = 25', columns: (random) => autoregressive(random, 30, 25, 0.3) },
  {
    name: 'AR(0.5), d = 150, N = 1000',
    columns: (random) => autoregressive(random, 150, 1000, 0.5),
    penalties: [0.5],
    dimensions: [1, 2],
  },
];

export function makeProgram(family, seed, dimension, penalty) {
  const random = Random.seeded(seed, `solver ${family.name}`);
  const x = family.columns(random);
  const [d, n] = [x.length, x[0].length];
  const y = range(n).map(
    (i) => (x[0][i] + x[1][i] + x[2][i]) / (0.5 + (x[3][i] + x[4][i] + 1.5) ** 2) + 0.5 * random.normal(),
  );
  for (const column of x) scale(column, 1 / norm(center(column)));
  const order = range(n).sort((i, j) => y[i] - y[j]);
  const size = n / SLICES;
  const means = tabulate(
    d,
    SLICES,
    (j, h) =>
      order.slice(h * size, (h + 1) * size).reduce((total, i) => total + x[j][i], 0) / Math.sqrt(size),
  );
  const covariance = gram(fromRows(x));
  const kernel = addScaled(gram(means), -(SLICES - 1) / n, covariance);
  return { kernel, covariance, dimension, rho: penalty * Math.sqrt(Math.log(d) / n) };
}

function timed(solve, program) {
  const start = performance.now();
  return { ...solve(program, { maxIterations: MAX_ITERATIONS }), ms: performance.now() - start };
}

/** Prints how the working set compares with the dense solver. True if every objective agrees to 1e-6. */
export async function run() {
  const row = table(
    'The working set against the dense solver',
    'problems',
    'K',
    'count',
    'worst gap',
    'dense time / working-set time',
    'unconverged: dense, working set',
  );
  let worst = 0;
  for (const family of FAMILIES) {
    const { penalties = [0.3, 0.45, 0.6], dimensions = [1, 2, 3] } = family;
    for (const dimension of dimensions) {
      const programs = penalties.map((penalty, i) =>
        makeProgram(family, 10 * dimension + i, dimension, penalty),
      );
      const dense = programs.map((program) => timed(solveDense, program));
      const working = programs.map((program) => timed(solveWorkingSet, program));
      const gap = Math.max(...dense.map(({ objective }, i) => Math.abs(objective - working[i].objective)));
      const [denseMs, workingMs] = [dense, working].map((runs) =>
        runs.reduce((total, { ms }) => total + ms, 0),
      );
      const unconverged = [dense, working].map((runs) => runs.filter(({ converged }) => !converged).length);
      const cells = [
        family.name,
        dimension,
        programs.length,
        gap.toExponential(1),
        (denseMs / workingMs).toFixed(1),
        unconverged.join(', '),
      ];
      row(...cells);
      worst = Math.max(worst, gap);
    }
  }
  return verdict('worst gap', worst.toExponential(1), `at most ${MAX_GAP}`, worst <= MAX_GAP);
}
