import { range } from '../../../base/lists.js';
import type { Fold } from '../../../data/rows/folds.js';
import { monomials } from '../../../math/bases/monomials.js';
import { usedColumns } from '../../../math/linalg/columns.js';
import { addScaled, type Dense } from '../../../math/linalg/dense.js';
import { logGrid, split, sum } from '../../../math/linalg/vector.js';
import { drawFolds } from '../../../toolkit/folds.js';
import { exposedColumns } from '../../../toolkit/groups.js';
import { leastScore, TIE, tune, tuningOf, type Candidate, type Tuning } from '../../../toolkit/tune.js';
import { unitScores, type Inputs } from '../shared/inputs.js';
import type { Job } from '../shared/job.js';
import { linkMoments, predictionError } from '../shared/link.js';
import { outcomeCensus } from '../shared/outcome-statistics.js';
import { kernelsOf, waveRequest, type Recipe } from '../shared/transform.js';
import { fourierSums, waveLengths } from '../shared/wave-statistics.js';
import type { Limits, Solver } from './discrepancy.js';

const SHARES = logGrid(0.05, 0.7, 8);
/** A fit on the grid need not settle. */
const GRID_LIMITS: Limits = { tolerance: 1e-4, most: 100 };
/** A smaller residual variance is rounding. */
const EXACT_FIT = 1e-12;

export interface Training {
  fold: Fold;
  /** M from the rows outside the fold. */
  kernel: Dense;
}

/** Folds in which neither a column nor a response sets too few rows apart. */
export async function safeFolds(job: Job, columns: number[], most: number): Promise<Fold[] | undefined> {
  const { federation, outcomes, minGroupRows } = job;
  const folds = (await drawFolds(job, { most, columns }))?.map(({ fold }) => fold);
  const censuses = await Promise.all(
    (folds ?? []).map((fold) => federation.sum(outcomeCensus, { outcomes, fold })),
  );
  const asked = { columns: range(outcomes.length), categories: [] };
  if (folds && censuses.every((each) => exposedColumns(each, asked, minGroupRows).length === 0)) return folds;
  job.notice('Folds would set too few rows apart, so BIC chooses the penalty.');
  return undefined;
}

/** M from all rows, and from all but each fold. The covariance, which no response enters, is always that of all rows. */
export async function foldKernels(
  job: Job,
  inputs: Inputs,
  recipe: Recipe,
  folds: readonly Fold[],
): Promise<{ kernel: Dense; trainings: Training[] }> {
  job.stage('Fourier sums');
  const params = { ...waveRequest(job, inputs, recipe), folds: { seed: folds[0].seed, count: folds.length } };
  const parts = split(
    await job.federation.sum(fourierSums, params),
    folds.map(() => sum(waveLengths(params))),
  );
  const all = parts.reduce((total, part) => total.map((value, k) => value + part[k]));
  const rests = parts.map((part) => all.map((value, k) => value - part[k]));
  const [kernel, ...others] = kernelsOf(params, [all, ...rests], recipe);
  return { kernel, trainings: folds.map((fold, f) => ({ fold, kernel: others[f] })) };
}

/** The share of the penalty whose scores predict best through a quadratic. Undefined if none leaves enough columns. */
export async function tunePenalty(
  job: Job,
  inputs: Inputs,
  solve: Solver,
  held?: { fold: Fold; solve: Solver }[],
): Promise<Tuning | undefined> {
  job.stage('choosing the penalty');
  const q = job.outcomes.length;
  const scoresAt = (solver: Solver, share: number): Dense | undefined => {
    const found = solver(share, GRID_LIMITS);
    return found && unitScores(found.loadings, inputs);
  };
  const momentsOf = (unit: Dense, fold?: Fold): Promise<Dense> =>
    linkMoments(job, inputs.columns, unit, monomials(unit.rows, 2), fold);
  const candidates = SHARES.flatMap((value) => {
    const unit = scoresAt(solve, value);
    return unit ? { value, selected: usedColumns(unit).length, unit } : [];
  });
  if (held) {
    const error = async ({ value }: Candidate, trained: (typeof held)[number]): Promise<number> => {
      const own = scoresAt(trained.solve, value);
      if (!own) return Infinity;
      const [all, test] = await Promise.all([momentsOf(own), momentsOf(own, trained.fold)]);
      return predictionError(addScaled(all, -1, test), test, q) / q;
    };
    const choice = { parameter: 'rho', criterion: 'held-out squared error', tie: TIE };
    return (await tune(candidates, { folds: held, error }, choice))?.tuning;
  }
  const trials = await Promise.all(
    candidates.map(async ({ value, selected, unit }) => {
      const moments = await momentsOf(unit);
      const error = Math.max(EXACT_FIT, predictionError(moments, moments, q) / q);
      const score = q * Math.log(error) + (selected * unit.rows * Math.log(job.rows)) / job.rows;
      return { value, selected, score };
    }),
  );
  return trials.length > 0 ? tuningOf('rho', 'BIC', trials, leastScore(trials, TIE)) : undefined;
}
