import { writeFileSync } from 'node:fs';
import { solveWorkingSet } from '../dist/core/src/math/convex/working-set.js';
import { toRows } from '../dist/core/src/math/linalg/dense.js';
import { best, inFolder, measure, peer } from './processes.js';
import { table, verdict } from './report.js';
import { autoregressive, makeProgram } from './solver.js';

const GAP = 1e-6;
const PATIENCE_SECONDS = 240;

export async function run() {
  const row = table(
    'The convex program against dense linearised ADMM in NumPy',
    'd',
    'K',
    'fedslice, ms',
    'NumPy, s',
    'its iterations',
    'ratio',
    'warm, ms',
    'warm ratio',
  );
  const ratios = [];
  for (const d of [150, 500]) {
    for (const dimension of [1, 2]) {
      const program = makeProgram(
        { name: `d = ${d}`, columns: (random) => autoregressive(random, d, 1000, 0.5) },
        1,
        dimension,
        0.5,
      );
      const { objective: optimum, converged } = solveWorkingSet(program);
      if (!converged) throw new Error('The working set did not converge.');
      const ours = best(() => solveWorkingSet(program), 7);
      // V8 is still compiling during a process's first solves.
      const warm = best(() => solveWorkingSet(program), 50);
      const matrices = { kernel: toRows(program.kernel), covariance: toRows(program.covariance) };
      const { seconds, iterations, reached } = await inFolder((path) => {
        writeFileSync(
          path('problem.json'),
          JSON.stringify({ ...program, ...matrices, optimum, gap: GAP, seconds: PATIENCE_SECONDS }),
        );
        return JSON.parse(measure([...peer('admm.py'), path('problem.json')]).stdout);
      });
      ratios.push(seconds / ours);
      row(
        d,
        dimension,
        (1000 * ours).toFixed(1),
        `${reached ? '' : 'over '}${seconds.toFixed(1)}`,
        iterations,
        (seconds / ours).toFixed(0),
        (1000 * warm).toFixed(1),
        (seconds / warm).toFixed(0),
      );
    }
  }
  return verdict('least ratio', Math.min(...ratios).toFixed(0), 'at least 200', Math.min(...ratios) >= 200);
}
