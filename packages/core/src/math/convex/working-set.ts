import { range } from '../../base/lists.js';
import { dense, diagonal } from '../linalg/dense.js';
import { generalizedEigen, leading, spectralMap } from '../linalg/eigen.js';
import { absoluteMax, descendingOrder } from '../linalg/vector.js';
import { Certifier } from './certificate.js';
import {
  checkCount,
  checkProgram,
  DEFAULT_MAX_ITERATIONS,
  DEFAULT_TOLERANCE,
  objectiveAt,
  restrict,
  support,
  type Block,
  type Program,
  type Solution,
  type SolverOptions,
} from './program.js';
import { solveRestricted, type WarmStart } from './splitting.js';

interface WorkingSetOptions extends SolverOptions {
  /** The set never grows past this. If that prevents a proof of optimality, `converged` is false. */
  maxColumns?: number;
}

/** While columns are still entering, more accuracy than this is wasted. */
const SEARCH_TOLERANCE = 1e-3;
const TIGHTENING = 0.03;
const MIN_GROWTH = 8;

type Outcome = WarmStart & Pick<Solution, 'objective' | 'iterations' | 'converged'>;

function toSolution({ projection, multiplier, objective, iterations, converged }: Outcome): Solution {
  const { columns, matrix } = support(projection.matrix, projection.columns);
  return { columns, projection: matrix, objective, iterations, converged, multiplier };
}

function ascending(columns: readonly number[]): number[] {
  return columns.toSorted((i, j) => i - j);
}

/** The columns with the largest diagonal entries. */
function strongest({ columns, matrix }: Block, count: number): number[] {
  return ascending(
    descendingOrder(diagonal(matrix))
      .slice(0, count)
      .map((i) => columns[i]),
  );
}

/** Without a penalty the program is SIR's eigenproblem. */
function solveUnpenalized(whole: Program, columns: number[]): Outcome {
  const program = restrict(whole, columns);
  const eigen = generalizedEigen(program.kernel, program.covariance);
  const rank = Math.min(program.dimension, eigen.values.filter((value) => value > 0).length);
  const matrix = spectralMap(leading(eigen, rank), () => 1);
  return {
    projection: { columns, matrix },
    multiplier: { columns, matrix: spectralMap(eigen, (value) => value) },
    objective: objectiveAt(program, matrix),
    iterations: 0,
    converged: columns.length === whole.kernel.rows,
  };
}

/**
 * Solves the program on a few columns, and adds more until a dual certificate covers them all. `converged`
 * means that the objective is proved to be at most `tolerance` above the optimum, and that RΠR is within
 * `tolerance` of the Fantope. `maxIterations` caps the sum over all restricted programs.
 */
export function solveWorkingSet(program: Program, options: WorkingSetOptions = {}): Solution {
  checkProgram(program, options);
  const { tolerance = DEFAULT_TOLERANCE, maxIterations = DEFAULT_MAX_ITERATIONS, start } = options;
  const { maxColumns = Infinity } = options;
  if (maxColumns !== Infinity) checkCount('maxColumns', maxColumns);
  const { kernel, rho } = program;
  const empty: Block = { columns: [], matrix: dense(0, 0) };
  let warm: WarmStart = { projection: empty, multiplier: empty };
  // Z = T/ρ proves that Π = 0.
  if (absoluteMax(kernel.data) <= rho)
    return toSolution({ ...warm, objective: 0, iterations: 0, converged: true });
  const marginal: Block = { columns: range(kernel.rows), matrix: kernel };
  if (rho === 0) return toSolution(solveUnpenalized(program, strongest(marginal, maxColumns)));

  let columns = strongest(marginal, Math.min(MIN_GROWTH, maxColumns));
  if (start && start.columns.length > 0) {
    warm = { projection: { columns: start.columns, matrix: start.projection }, multiplier: start.multiplier };
    columns = strongest(warm.projection, maxColumns);
  }
  const certifier = new Certifier(program, tolerance);
  // A column may leave only once, so the search cannot cycle.
  const dropped = new Set<number>();
  let accuracy = Math.max(tolerance, SEARCH_TOLERANCE);
  for (let iterations = 0; ;) {
    const solution = solveRestricted(program, columns, warm, accuracy, maxIterations - iterations);
    iterations += solution.iterations;
    warm = solution;
    const stop = (converged: boolean): Solution => toSolution({ ...solution, iterations, converged });
    if (!solution.converged) return stop(false);

    let entering = certifier.screen(solution, Math.max(tolerance, accuracy / 100));
    let kept = columns;
    if (entering.length > 0) {
      const used = new Set(support(solution.projection.matrix, columns).columns);
      kept = columns.filter((j) => used.has(j) || dropped.has(j) || used.size === 0);
      for (const j of columns) if (!used.has(j)) dropped.add(j);
    } else if (accuracy === tolerance) {
      const verdict = certifier.certify(solution);
      if (verdict.certified) return stop(true);
      entering = verdict.entering;
      // Near the limit of Σ's numerical rank a proof can fail with no column to blame.
      if (entering.length === 0)
        entering = descendingOrder(diagonal(kernel)).filter((j) => !columns.includes(j));
    } else if (accuracy < SEARCH_TOLERANCE) {
      entering = certifier.lookAhead(solution, accuracy / 10);
    }

    if (iterations === maxIterations) return stop(false);
    const room = Math.min(Math.max(MIN_GROWTH, Math.ceil(kept.length / 2)), maxColumns - kept.length);
    if (entering.length > 0 && room > 0) columns = ascending([...kept, ...entering.slice(0, room)]);
    else if (accuracy > tolerance)
      accuracy = accuracy * TIGHTENING < 2 * tolerance ? tolerance : accuracy * TIGHTENING;
    else return stop(false);
  }
}
