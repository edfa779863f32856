import { usedColumns } from '../../../math/linalg/columns.js';
import type { Dense } from '../../../math/linalg/dense.js';
import { generalizedEigen } from '../../../math/linalg/eigen.js';
import { congruence } from '../../../math/linalg/products.js';
import { countNonzero, logGrid, sum } from '../../../math/linalg/vector.js';
import type { Pencil } from '../../../math/solvers/pencil.js';
import { leastScore, TIE, type Trial } from '../../../toolkit/tune.js';
import { unitScores } from '../shared/loadings.js';
import { elasticNet, largestPenalty, type ElasticNet } from './elastic-net.js';
import type { SparseSdrOptions } from './options.js';

const RIDGES = [1, 0.1, 0.01];
const PENALTIES = logGrid(0.9, 0.01, 12);
/** A slow fit only turns within its span, so the grid need not wait for it. The winner is run to its end. */
const GRID_ITERATIONS = 200;

/** Its value is rho. */
interface NetTrial extends Trial, Omit<ElasticNet, 'loadings'> {
  /** As a multiple of the largest eigenvalue. */
  ridge: number;
  /** Each score has variance 1. */
  directions: Dense;
}

/** The fit with the least −tr[(β'Gβ)⁻¹β'Mβ] plus a price for each loading, and all that were tried at its ridge. */
export function choosePenalties(
  pencil: Pencil,
  dimension: number,
  rows: number,
  options: SparseSdrOptions,
): { best: NetTrial; path: NetTrial[] } | undefined {
  const price = (options.tune === 'aic' ? 2 : Math.log(rows)) / rows;
  const candidateAt = (rho: number, ridge: number, most: number): NetTrial | undefined => {
    const found = elasticNet(pencil, dimension, { rho, ridge: ridge * pencil.values[0] }, most);
    if (!found) return undefined;
    const { loadings, iterations, converged } = found;
    const directions = unitScores(loadings, pencil.metric);
    const { values } = generalizedEigen(
      congruence(directions, pencil.kernel),
      congruence(directions, pencil.metric),
    );
    if (values.length < dimension) return undefined;
    const score = price * countNonzero(directions.data) - sum(values);
    const selected = usedColumns(directions).length;
    return { value: rho, score, selected, ridge, directions, iterations, converged };
  };

  const top = largestPenalty(pencil, dimension);
  const penalties = options.rho === 'auto' ? PENALTIES.map((share) => share * top) : [options.rho];
  const attainable = sum(pencil.values.subarray(0, dimension));
  const tried: NetTrial[] = [];
  for (const ridge of options.ridge === 'auto' ? RIDGES : [options.ridge]) {
    for (const rho of penalties) {
      const candidate = candidateAt(rho, ridge, Math.min(GRID_ITERATIONS, options.maxIterations));
      if (!candidate) continue;
      tried.push(candidate);
      // Smaller penalties keep more loadings, and with this many not even the dense fit's trace would win.
      if (price * countNonzero(candidate.directions.data) - attainable > leastScore(tried, TIE).score + TIE)
        break;
    }
  }
  if (tried.length === 0) return undefined;
  const best = leastScore(tried, TIE);
  const { value: rho, ridge } = best;
  const finished = best.converged ? best : (candidateAt(rho, ridge, options.maxIterations) ?? best);
  const path = tried.filter((each) => each.ridge === ridge).map((each) => (each === best ? finished : each));
  return { best: finished, path };
}
