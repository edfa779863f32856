import { clone, row, type Dense } from '../../../math/linalg/dense.js';
import { mapEntries } from '../../../math/linalg/entrywise.js';
import { rotateRows } from '../../../math/linalg/rotation.js';
import { scadPenalty, scadSlope } from '../../../math/special/scad.js';
import type { Evaluated, Point } from '../shared/gpca/problem.js';
import { orthonormal } from '../shared/gpca/steps.js';
import type { SparseGpcaOptions } from './options.js';

export interface Penalty {
  /** The loss with the penalty. */
  objective(point: Evaluated): number;
  /** At a loading's size. */
  slope(loading: number): number;
}

/** `rho` is the slope at zero, so that it means the same in each kind. */
export function penaltyOf({ penalty, knot = 0.1, scadShare = 0.5 }: SparseGpcaOptions, rho: number): Penalty {
  const share = { lasso: 0, scad: 1, 'lasso-scad': scadShare }[penalty];
  const [lasso, scad] = [rho * (1 - share), (rho * share) / knot];
  return {
    objective: ({ loss, loadings: { data } }) =>
      loss +
      data.reduce((total, u) => total + lasso * Math.abs(u) + scad * scadPenalty(Math.abs(u), knot), 0),
    slope: (loading) => lasso + scad * scadSlope(Math.abs(loading), knot),
  };
}

const MAX_SWEEPS = 100;

/** The basis of a span with the largest sum of fourth powers. The deviance is the same, and a penalty nearly least. */
export function quartimax(loadings: Dense): Dense {
  const turned = clone(loadings);
  for (let [sweep, largest] = [0, 1]; sweep < MAX_SWEEPS && largest > 1e-12; sweep++) {
    largest = 0;
    for (let a = 0; a < turned.rows; a++) {
      for (let b = 0; b < a; b++) {
        const [x, y] = [row(turned, a), row(turned, b)];
        let [sine, cosine] = [0, 0];
        for (let j = 0; j < x.length; j++) {
          const [u, v] = [x[j] * x[j] - y[j] * y[j], 2 * x[j] * y[j]];
          sine += 2 * u * v;
          cosine += u * u - v * v;
        }
        const angle = Math.atan2(sine, cosine) / 4;
        rotateRows(turned, a, b, Math.cos(angle), -Math.sin(angle));
        largest = Math.max(largest, Math.abs(angle));
      }
    }
  }
  return turned;
}

const PASSES = 20;

/** Making rows orthonormal fills in small zeros, and clearing those bends the rows, so the two take turns. */
export function withZeros({ intercepts, loadings }: Point, isZero: (place: number) => boolean): Point {
  const cleared = (a: Dense): Dense => mapEntries(a, (value, i) => (isZero(i) ? 0 : value));
  let sparse = cleared(loadings);
  for (let pass = 0; pass < PASSES; pass++) sparse = cleared(orthonormal(sparse));
  return { intercepts, loadings: sparse };
}
