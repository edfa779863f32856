import { range } from '../../../base/lists.js';
import { choleskySolve, tryCholesky } from '../../../math/linalg/cholesky.js';
import { addToDiagonal, clone, diagonal, fromRows, row, type Dense } from '../../../math/linalg/dense.js';
import {
  positiveEigen,
  RANK_TOLERANCE,
  spectralMap,
  symmetricEigenvalues,
  whitener,
} from '../../../math/linalg/eigen.js';
import { apply, crossProduct } from '../../../math/linalg/products.js';
import { dot, sum } from '../../../math/linalg/vector.js';
import { featureMoments } from '../../../toolkit/kernel/components.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import {
  asExpansion,
  axesOf,
  byShare,
  chooseAxes,
  slicesFor,
  type KernelScaDiagnostics,
} from '../shared/coordinates.js';
import type { KernelSirOptions } from '../shared/options.js';
import { rankTests, spectrumSpread } from '../shared/rank-tests.js';
import { kernelMeans } from '../shared/slice-means.js';

const DEFAULT_RIDGE = 1e-3;

export interface KernelSirDiagnostics extends KernelScaDiagnostics {
  ridge: number;
}

/** Each row times (Σ + ridge)⁻¹, or for a ridge that rounding would swamp, that inverse within Σ's range. */
function solveRows(covariance: Dense, ridge: number, rows: Dense): Dense {
  const felt = ridge > RANK_TOLERANCE * sum(diagonal(covariance));
  const factor = felt && tryCholesky(addToDiagonal(clone(covariance), ridge));
  if (factor) return fromRows(range(rows.rows).map((h) => choleskySolve(factor, row(rows, h).slice())));
  const inverse = spectralMap(positiveEigen(covariance), (value) => 1 / (value + ridge));
  return crossProduct(rows, inverse);
}

export async function fit(
  context: FitContext,
  options: KernelSirOptions,
): Promise<Estimate<KernelSirDiagnostics>> {
  const slicing = await slicesFor(context, options);
  const means = await kernelMeans(context, slicing, options);
  const covariance = means.kernelMatrix ?? (await featureMoments(context, means.map, means.mean)).covariance;
  const bounded = options.kernel === 'gaussian' || options.kernel === 'laplacian';
  const ridge = options.ridge ?? DEFAULT_RIDGE * (bounded ? 1 : sum(diagonal(covariance)));

  const { values, vectors } = axesOf(
    solveRows(covariance, ridge, byShare(means.weights, slicing)),
    byShare(means.departures, slicing),
  );
  const variances = values.map((_, k) => {
    const image = apply(covariance, row(vectors, k));
    return means.kernelMatrix ? context.rows * dot(image, image) : dot(image, row(vectors, k));
  });
  const axes = { values, vectors: whitener({ values: variances, vectors }) };
  const coordinates = await chooseAxes(context, options, { slicing, means, axes }, () => {
    // The variances of the features once the ridge has whitened them.
    const whitened = symmetricEigenvalues(covariance).map((value, _, [largest]) =>
      value > RANK_TOLERANCE * largest ? value / (value + ridge) : 0,
    );
    return rankTests(values, spectrumSpread(whitened, values.length), slicing.total, slicing.counts.length);
  });
  const estimate = asExpansion(context, means, coordinates);
  return { ...estimate, diagnostics: { ...estimate.diagnostics, ridge } };
}
