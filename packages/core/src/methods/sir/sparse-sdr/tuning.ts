import { diagonal, scaleRows, type Dense } from '../../../math/linalg/dense.js';
import { generalizedEigen } from '../../../math/linalg/eigen.js';
import { congruence } from '../../../math/linalg/products.js';
import { countNonzero, logGrid, sum } from '../../../math/linalg/vector.js';
import type { Pencil } from '../../../math/solvers/pencil.js';
import { elasticNet, largestPenalty, type ElasticNet } from './elastic-net.js';
import type { SparseSdrOptions } from './options.js';

const RIDGES = [1, 0.1, 0.01];
const PENALTIES = logGrid(0.9, 0.01, 12);
/** A slow fit only turns within its span, so the grid need not wait for it. The winner is run to its end. */
const GRID_ITERATIONS = 200;
/** Fits with the same span differ by rounding alone, and the first is kept. */
const TIE = 1e-9;

interface Candidate extends Omit<ElasticNet, 'loadings'> {
  rho: number;
  /** As a multiple of the largest eigenvalue. */
  ridge: number;
  /** Each score has variance 1. */
  directions: Dense;
  score: number;
}

/** The fit with the least −tr[(β'Gβ)⁻¹β'Mβ] plus a price for each loading, and all that were tried at its ridge. */
export function tune(
  pencil: Pencil,
  dimension: number,
  rows: number,
  options: SparseSdrOptions,
): { best: Candidate; path: Candidate[] } | undefined {
  const price = (options.tune === 'aic' ? 2 : Math.log(rows)) / rows;
  const candidateAt = (rho: number, ridge: number, most: number): Candidate | undefined => {
    const found = elasticNet(pencil, dimension, { rho, ridge: ridge * pencil.values[0] }, most);
    if (!found) return undefined;
    const { loadings, iterations, converged } = found;
    const variances = diagonal(congruence(loadings, pencil.metric));
    const directions = scaleRows(
      loadings,
      variances.map((variance) => 1 / Math.sqrt(variance)),
    );
    const { values } = generalizedEigen(
      congruence(directions, pencil.kernel),
      congruence(directions, pencil.metric),
    );
    if (values.length < dimension) return undefined;
    return {
      rho,
      ridge,
      directions,
      iterations,
      converged,
      score: price * countNonzero(directions.data) - sum(values),
    };
  };

  const top = largestPenalty(pencil, dimension);
  const penalties = options.rho === 'auto' ? PENALTIES.map((share) => share * top) : [options.rho];
  const attainable = sum(pencil.values.subarray(0, dimension));
  const tried: Candidate[] = [];
  let best: Candidate | undefined;
  for (const ridge of options.ridge === 'auto' ? RIDGES : [options.ridge]) {
    for (const rho of penalties) {
      const candidate = candidateAt(rho, ridge, Math.min(GRID_ITERATIONS, options.maxIterations));
      if (!candidate) continue;
      tried.push(candidate);
      if (!best || candidate.score < best.score - TIE) best = candidate;
      // Smaller penalties keep more loadings, and with this many not even the dense fit's trace would win.
      if (price * countNonzero(candidate.directions.data) - attainable > best.score + TIE) break;
    }
  }
  if (!best) return undefined;
  const { rho, ridge } = best;
  const finished = best.converged ? best : (candidateAt(rho, ridge, options.maxIterations) ?? best);
  const path = tried.filter((each) => each.ridge === ridge).map((each) => (each === best ? finished : each));
  return { best: finished, path };
}
