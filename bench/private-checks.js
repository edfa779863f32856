// What a private fit says about itself: its K, its warnings and its forecast. And the speed of the exact sampler.
import { fit, forecast } from 'fedslice';
import { Random } from '../dist/core/src/base/random.js';
import { discreteGaussian } from '../dist/core/src/privacy/samplers.js';
import { drawSites, estimationError, sparseDirection } from '../dist/core/src/fit/synthetic.js';
import { repeat } from './monte-carlo.js';
import { mean, median, table, verdict } from './report.js';

const RUNS = 100;
const ONE = { 0: 3 ** -0.5, 2: 3 ** -0.5, 4: 3 ** -0.5 };
const linear = ([u], e) => u + e;
const ratio = ([u, v], e) => u / (0.5 + (v + 1.5) ** 2) + 0.2 * e;

/** Label, method, rows, columns, directions and link. The linear designs are those that the forecast assumes. */
const DESIGNS = [
  ['linear', 'dp-sir', 500, 10, [ONE], linear],
  ['linear', 'dp-sir', 2000, 10, [ONE], linear],
  ['linear', 'dp-sir', 60_000, 20, [ONE], linear],
  ['two directions', 'dp-sir', 20_000, 10, [{ 0: 1 }, { 5: 1 }], ratio],
  ['no signal', 'dp-sir', 5000, 10, [ONE], (_, e) => e],
  ['linear', 'dp-sparse-sir', 400, 200, [ONE], linear],
  ['linear', 'dp-sparse-sir', 6000, 200, [ONE], linear],
  [
    'two directions',
    'dp-sparse-sir',
    8000,
    100,
    [
      { 0: 1, 10: 1 },
      { 50: 1, 60: 1 },
    ],
    ratio,
  ],
  ['no signal', 'dp-sparse-sir', 2000, 200, [ONE], (_, e) => e],
];

function samplerSpeed() {
  const random = Random.secret();
  const time = (draw) => {
    const start = performance.now();
    for (let i = 0; i < 200 * 200; i++) draw();
    return performance.now() - start;
  };
  const [exact, float] = [() => discreteGaussian(random, 2 ** 37 + 1), () => random.normal()].map(time);
  const measured = `${exact.toFixed(0)} ms (${(exact / float).toFixed(0)} times floating-point noise)`;
  return verdict('exact noise for 200 x 200 numbers', measured, 'about a second', exact < 1200);
}

export async function run() {
  const row = table(
    `Private fits at epsilon 1 with K chosen, ${RUNS} runs each`,
    ...['design', 'method', 'rows', 'columns', 'error', 'forecast', 'right K', 'says mostly noise'],
  );
  for (const [label, method, rows, columns, loadings, link] of DESIGNS) {
    const truth = loadings.map((direction) => sparseDirection(columns, direction));
    const found = await repeat(RUNS, async (seed) => {
      const data = drawSites(
        { sizes: [rows], truth, correlation: 0, shift: 0, link: () => link },
        5000 + seed,
      );
      const model = await fit(data, { method, epsilon: 1, bounds: [-3, 3] });
      return {
        error: estimationError(model, truth),
        right: Number(model.dimension === truth.length),
        warned: Number(model.diagnostics.notices.some((notice) => notice.includes('mostly noise'))),
      };
    });
    const expected =
      link === linear ? (await forecast({ method, rows, columns, epsilon: 1 })).error.toFixed(3) : '';
    const right = label === 'no signal' ? '' : mean(found.right).toFixed(2);
    row(
      label,
      method,
      rows,
      columns,
      median(found.error).toFixed(3),
      expected,
      right,
      mean(found.warned).toFixed(2),
    );
  }
  return samplerSpeed();
}
