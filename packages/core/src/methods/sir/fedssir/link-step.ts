import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import { linkBasis } from '../../../math/bases/link-basis.js';
import { cholesky, choleskySolve, solveLower } from '../../../math/linalg/cholesky.js';
import { pickColumns } from '../../../math/linalg/columns.js';
import {
  addScaled,
  addToDiagonal,
  at,
  diagonal,
  submatrix,
  tabulate,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { apply, combineRows, gram, multiply } from '../../../math/linalg/products.js';
import { axpy, dot } from '../../../math/linalg/vector.js';
import { loadingsOn, orthonormalize } from './directions.js';
import { withFittedLink, type Evaluation, type LinkPoint } from './link-evaluation.js';
import { Stepwise, type StepwiseLimits } from './stepwise.js';

/** How much dearer than any real change it is to move within the directions' own span, which the link absorbs. */
const GAUGE_STIFFNESS = 100;
/** Keeps a step finite along loadings on which the data are silent. */
const DAMPING = 1;

interface Proposal {
  point: LinkPoint;
  /** The deviance that the quadratic model expects to save. */
  gain: number;
}

const ANCHORS = 512;
/** Wider than scores spread, so that the outer bumps are fitted too. */
const ANCHOR_SPREAD = 1.2;
const anchorSets = new Map<number, { scores: Dense; features: Dense; factor: Dense }>();

/** The link g with g(u) ≈ f(toOld u), by least squares at fixed points that spread as scores do. */
export function carryLink(common: Float64Array, toOld: Dense): Float64Array {
  const dimension = toOld.cols;
  let anchors = anchorSets.get(dimension);
  if (!anchors) {
    // Mirrored on every axis, so that the arbitrary sign of a direction cannot change the result.
    const draws = Random.seeded(0, 'anchors').normals(dimension * ANCHORS);
    const scores = tabulate(
      dimension,
      ANCHORS,
      (k, i) => ANCHOR_SPREAD * draws[(i >> dimension) * dimension + k] * ((i >> k) & 1 ? -1 : 1),
    );
    const features = linkBasis(dimension).evaluate(scores);
    anchors = { scores, features, factor: cholesky(addToDiagonal(gram(features), 1e-3)) };
    anchorSets.set(dimension, anchors);
  }
  const values = combineRows(linkBasis(toOld.rows).evaluate(multiply(toOld, anchors.scores)), common);
  return choleskySolve(anchors.factor, apply(anchors.features, values));
}

/** The quadratic model in the loadings alone, the common link following at its best. */
function loadingsModel({ point, terms, commonStep, commonFactor }: Evaluation): {
  information: Dense;
  score: Float64Array;
  coupling: Dense;
} {
  const link = range(point.common.length);
  const loadings = range(terms.score.length).slice(link.length);
  const coupling = submatrix(terms.information, link, loadings);
  const absorbed = gram(transpose(solveLower(commonFactor, coupling)));
  const score = terms.score.slice(link.length);
  axpy(score, -1, combineRows(coupling, commonStep));
  return { information: addScaled(submatrix(terms.information, loadings), -1, absorbed), score, coupling };
}

/**
 * A Gauss-Newton step in the Σ-complement of the directions, which also drops, adds and swaps the block's
 * columns wherever the quadratic model says that pays. `covariance` holds Σ's active rows.
 */
export function proposeStep(
  evaluation: Evaluation,
  covariance: Dense,
  limits: StepwiseLimits,
  length: number,
): Proposal {
  const { point, block, commonFactor } = evaluation;
  const k = point.basis.rows;
  const { information, score, coupling } = loadingsModel(evaluation);
  const gauge = gram(transpose(multiply(point.basis, pickColumns(covariance, block))));
  const stiffness = GAUGE_STIFFNESS * (DAMPING + Math.max(...diagonal(information)));
  for (let p = 0; p < information.rows; p++) {
    for (let q = p % k; q < information.cols; q += k) {
      information.data[p * information.cols + q] +=
        stiffness * at(gauge, Math.floor(p / k), Math.floor(q / k));
    }
  }
  addToDiagonal(information, DAMPING);

  const current = transpose(loadingsOn(point, block)).data;
  const target = apply(information, current);
  const offset = dot(target, current) + 2 * dot(score, current);
  axpy(target, 1, score);
  const stepwise = new Stepwise(information, target, k).include(range(point.active.length)).select(limits);

  const active = stepwise.members.map((member) => block[member]);
  const old = loadingsOn(point, active);
  const basis = addScaled(old, length, addScaled(transpose(stepwise.coefficients), -1, old));
  const step = transpose(loadingsOn({ active, basis }, block)).data.map((value, p) => value - current[p]);
  const { common } = withFittedLink(evaluation);
  axpy(common, -1, choleskySolve(commonFactor, apply(coupling, step)));
  return { point: { ...point, active, basis, common }, gain: stepwise.gain - offset };
}

/** Rescales a step's directions to B Σ B' = I, and its link with them. */
export function normalizedPoint(point: LinkPoint, covariance: Dense): LinkPoint | undefined {
  const unit = orthonormalize(point.basis, covariance);
  return unit && { ...point, basis: unit.basis, common: carryLink(point.common, unit.toOld) };
}
