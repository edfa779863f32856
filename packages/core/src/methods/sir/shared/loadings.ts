import { range } from '../../../base/lists.js';
import { dense, diagonal, row, type Dense } from '../../../math/linalg/dense.js';
import { whitener } from '../../../math/linalg/eigen.js';
import { congruence } from '../../../math/linalg/products.js';
import { dot } from '../../../math/linalg/vector.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';

/** A column's rank among the others, as the report draws it. */
export interface Importance {
  column: string;
  score: number;
}

/** The most columns whose importance a wide fit reports. */
export const MAX_IMPORTANCES = 50;

export function noDirections<Own extends object>({ columns }: FitContext, diagnostics: Own): Estimate<Own> {
  return { directions: dense(0, columns.length), eigenvalues: [], converged: true, diagnostics };
}

/** Each row's sum of squares. For a kernel's factor, that is the kernel's diagonal. */
export function rowSquares(a: Dense): number[] {
  return range(a.rows).map((j) => dot(row(a, j), row(a, j)));
}

/** The directions, scaled so that each score has variance 1. */
export function unitScores(directions: Dense, covariance: Dense): Dense {
  return whitener({ values: diagonal(congruence(directions, covariance)), vectors: directions });
}
