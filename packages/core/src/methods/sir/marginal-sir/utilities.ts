import { range } from '../../../base/lists.js';
import { dense, fromRows, row, transpose, type Dense } from '../../../math/linalg/dense.js';
import { spreadEntries } from '../../../math/linalg/places.js';
import { axpy, descendingOrder, sum } from '../../../math/linalg/vector.js';
import { dantzigSolver, type DantzigSolution } from './dantzig.js';
import type { MarginalSirOptions } from './options.js';
import type { Sample } from './sample.js';
import { workingSetDantzig } from './working-set.js';

/** Up to this many columns, the Dantzig form sums the correlation matrix whole. */
const MAX_WHOLE = 1500;
/** What rho=auto stands for, in units of {@link noiseLevel}. */
const AUTO_RHO = { dantzig: 0.5, clime: 1.2 };
/** A solution at the very edge of feasibility can be huge. */
const FEASIBILITY_MARGIN = 1.2;
/** A score below this is the rounding of the sums. */
const NO_SCORE = 1e-20;

interface Coefficients {
  /** Columns by slices: the estimate of Σ⁻¹ times the slice terms. */
  values: Dense;
  converged: boolean;
  steps: number;
  /** The columns of the precision matrix whose bound had to be raised. */
  raised: number[];
}

export interface Ranking extends Omit<Coefficients, 'values'> {
  /** The columns with a positive score, best first, and their scores. */
  order: number[];
  scores: number[];
}

/** √(log p / n), the unit of the bounds and the thresholds. */
export function noiseLevel({ columns, rows }: Sample): number {
  return Math.sqrt(Math.log(columns.length) / rows);
}

function progress(
  solutions: Pick<DantzigSolution, 'status' | 'steps'>[],
): Pick<Coefficients, 'converged' | 'steps'> {
  return {
    converged: solutions.every(({ status }) => status === 'optimal'),
    steps: sum(solutions.map(({ steps }) => steps)),
  };
}

async function bySlice(sample: Sample, bound: number, maxSteps?: number): Promise<Coefficients> {
  const { columns, shares } = sample;
  const terms = transpose(sample.sliceTerms);
  const whole = columns.length <= MAX_WHOLE ? dantzigSolver(await sample.correlation(), maxSteps) : undefined;
  const solutions = await Promise.all(
    shares.map(async (share, h) => {
      const own = bound * Math.sqrt(share * (1 - share));
      return whole ? whole(row(terms, h), own) : workingSetDantzig(sample, row(terms, h), own, { maxSteps });
    }),
  );
  const slopes = solutions.map(({ primal }) => spreadEntries(primal.values, primal.places, columns.length));
  return { values: transpose(fromRows(slopes)), raised: [], ...progress(solutions) };
}

async function byPrecision(sample: Sample, bound: number, maxSteps?: number): Promise<Coefficients> {
  const { sliceTerms, factors } = sample;
  const solve = dantzigSolver(await sample.correlation(), maxSteps);
  const raised: number[] = [];
  const solutions = range(factors.length).map((j) => {
    const unit = spreadEntries([1], [j], factors.length);
    const first = solve(unit, bound);
    if (first.status !== 'infeasible') return first;
    raised.push(j);
    return solve(unit, FEASIBILITY_MARGIN * first.bound);
  });
  const precision = solutions.map(
    ({ primal }) => new Map(primal.places.map((i, q) => [i, primal.values[q]])),
  );
  const values = dense(sliceTerms.rows, sliceTerms.cols);
  precision.forEach((entries, j) => {
    for (const [i, entry] of entries) {
      const mirror = precision[i].get(j) ?? 0;
      const [upper, lower] = i < j ? [entry, mirror] : [mirror, entry];
      axpy(row(values, j), Math.abs(upper) <= Math.abs(lower) ? upper : lower, row(sliceTerms, i));
    }
  });
  return { values, raised, ...progress(solutions) };
}

/** Ranks the columns by an estimate of the diagonal of Σ⁻¹ Λ Σ⁻¹, where Λ is the covariance of the slice means. */
export async function rankColumns(
  sample: Sample,
  { utility, rho, maxIterations }: MarginalSirOptions,
): Promise<Ranking> {
  const { values, ...rest }: Coefficients =
    utility === 'independence'
      ? { values: sample.sliceTerms, converged: true, steps: 0, raised: [] }
      : await (utility === 'dantzig' ? bySlice : byPrecision)(
          sample,
          (rho === 'auto' ? AUTO_RHO[utility] : rho) * noiseLevel(sample),
          maxIterations,
        );
  // Rounded, so that copies of a column tie and stay in the order of their names.
  const all = range(values.rows).map((j) =>
    Number(sum(row(values, j).map((value, h) => value ** 2 / sample.shares[h])).toPrecision(8)),
  );
  const order = descendingOrder(all).filter((j) => all[j] > NO_SCORE);
  return { order, scores: order.map((j) => all[j]), ...rest };
}
