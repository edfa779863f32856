import { range } from '../../../base/lists.js';
import { usedColumns } from '../../../math/linalg/columns.js';
import { countNonzero } from '../../../math/linalg/vector.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { tuningOf, type Tuning } from '../../../toolkit/tune.js';
import { atBestDimension, checkSelector } from '../shared/gpca/dimension.js';
import {
  devianceDiagnostics,
  principalAxes,
  projectionEstimate,
  sortedAxes,
  type DevianceDiagnostics,
} from '../shared/gpca/finish.js';
import {
  evaluate,
  poseProblem,
  type Point,
  type ProjectionProblem,
  type Solution,
} from '../shared/gpca/problem.js';
import { minimizeDeviance, principalStart } from '../shared/gpca/quasi-newton.js';
import { cellsOf } from '../shared/latent.js';
import { cayleyDescent } from './cayley.js';
import type { SparseGpcaOptions } from './options.js';
import { penaltyOf, quartimax } from './penalty.js';
import { proximalDescent } from './proximal.js';

/** Penalties as shares of the loss without components, ascending. Halving the list takes four fits. */
const GRID = range(15).map((i) => 0.3 / 1.6 ** (14 - i));
/** The share of the unpenalised fit's gain that a sparse one must keep. */
const RETAINED = 0.95;

export interface SparseGpcaDiagnostics extends DevianceDiagnostics {
  rho: number;
}

type Penalized = Solution & { rho: number };

function checkPenalty({ penalty, knot, scadShare, rho, solver }: SparseGpcaOptions): void {
  if (knot !== undefined && penalty === 'lasso')
    refuseOption('The option knot needs penalty=scad or lasso-scad.');
  if (scadShare !== undefined && penalty !== 'lasso-scad')
    refuseOption('The option scadShare needs penalty=lasso-scad.');
  if (rho === 0 && (penalty !== 'lasso' || solver !== 'proximal'))
    refuseOption(
      'With rho=0 there is no penalty, so the options penalty and solver do nothing. Remove them, or raise rho.',
    );
}

/** The sum of x(x − 1) over counts is 0 if all are 0 or 1, and otherwise at least 2. */
function noteBinaryCounts(context: FitContext): void {
  const { means, scales } = context;
  const { families, observed } = cellsOf(context);
  const counts = context.columns.filter((j) => families[j] === 'poisson');
  const binary = (j: number): boolean => observed[j] * (scales[j] ** 2 + means[j] * (means[j] - 1)) < 1;
  if (counts.length > 0 && counts.every(binary))
    context.notice('All the counts are 0 or 1. If the columns are binary, set family=bernoulli.');
}

const nonzeros = ({ loadings }: Point): number => countNonzero(loadings.data);

/** Every penalty starts from the same place, so that fixing rho at the chosen value repeats the fit. */
async function penalize(
  problem: ProjectionProblem,
  options: SparseGpcaOptions,
  full: Solution,
): Promise<{ fit: Penalized; tuning?: Tuning }> {
  const { context, nullLoss } = problem;
  const plain = { ...full, rho: 0 };
  if (options.rho === 0) return { fit: plain };
  context.stage('penalty');
  const start = await evaluate(problem, { ...full, loadings: quartimax(full.loadings) });
  const descend = options.solver === 'cayley' ? cayleyDescent : proximalDescent;
  const fitAt = async (rho: number): Promise<Penalized> => ({
    ...(await descend(problem, start, penaltyOf(options, rho))),
    rho,
  });
  if (options.rho !== 'auto') return { fit: await fitAt(options.rho) };

  const acceptable = ({ loss }: Solution): boolean =>
    loss - full.loss <= (1 - RETAINED) * (nullLoss - full.loss);
  const fits = [plain];
  for (let [low, high] = [0, GRID.length]; low < high;) {
    const middle = (low + high) >> 1;
    const found = await fitAt(GRID[middle] * nullLoss);
    fits.push(found);
    if (acceptable(found)) low = middle + 1;
    else high = middle;
  }
  fits.sort((a, b) => a.rho - b.rho);
  const fit = fits
    .filter(acceptable)
    .reduce((best, each) => (nonzeros(each) < nonzeros(best) ? each : best), plain);
  if (fit === plain)
    context.notice('No penalty that was tried gave a zero at a small cost in deviance, so none was used.');
  if (fits.some((each) => !each.converged && each !== fit))
    context.notice('Some of the fits that rho was chosen from did not converge.');
  const points = fits.map((each) => ({
    value: each.rho,
    score: 1 - each.loss / nullLoss,
    selected: usedColumns(each.loadings).length,
  }));
  return { fit, tuning: tuningOf('rho', 'share of deviance explained', points, { value: fit.rho }) };
}

export async function fit(
  context: FitContext,
  options: SparseGpcaOptions,
): Promise<Estimate<SparseGpcaDiagnostics>> {
  checkSelector(context, options);
  checkPenalty(options);
  noteBinaryCounts(context);
  const problem = await poseProblem(context, options);
  const full = await atBestDimension(problem, options, (dimension) =>
    minimizeDeviance(problem, principalStart(problem, dimension)),
  );
  const { fit: found, tuning } = await penalize(problem, options, full.fit);
  const axes = found.rho === 0 ? principalAxes(problem, found) : sortedAxes(problem, found);
  return {
    ...projectionEstimate(problem, axes),
    converged: found.converged,
    diagnostics: { ...devianceDiagnostics(problem, found, full.tuning, tuning), rho: found.rho },
  };
}
