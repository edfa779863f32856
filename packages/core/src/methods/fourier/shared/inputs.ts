import { counted, InputError } from '../../../base/errors.js';
import { diagonal, type Dense } from '../../../math/linalg/dense.js';
import { positiveEigen, spectralMap, whitener } from '../../../math/linalg/eigen.js';
import { congruence, gram } from '../../../math/linalg/products.js';
import { checkRank, covariance } from '../../../toolkit/covariance.js';
import type { FitContext } from '../../../toolkit/method.js';

/** The variables that one Fourier step reduces. Directions are loadings on them. */
export interface Inputs {
  columns: number[];
  /** The variables as combinations of the columns, unless they are the columns. */
  map?: Dense;
  covariance: Dense;
  whitened?: {
    /** The symmetric inverse root of the covariance, which unlike its eigenvectors has no arbitrary signs. */
    root: Dense;
    /** W with orthogonal rows and W Σ W' = I. */
    whitening: Dense;
    /** Orthonormal rows that span the whitened variables. */
    span: Dense;
  };
}

export function inputsOf(plain: Omit<Inputs, 'whitened'>, whiten: boolean): Inputs {
  if (!whiten) return plain;
  const spectrum = positiveEigen(plain.covariance);
  const root = spectralMap(spectrum, (value) => 1 / Math.sqrt(value));
  return { ...plain, whitened: { root, whitening: whitener(spectrum), span: spectrum.vectors } };
}

/** A matrix over the whitened variables, on an orthonormal basis of their span. */
export function inSpan(kernel: Dense, { whitened }: Inputs): Dense {
  return whitened ? congruence(whitened.span, kernel) : kernel;
}

/** The dimension of the space in which the frequencies act. */
export function rankOf({ covariance, whitened }: Inputs): number {
  return (whitened?.span ?? covariance).rows;
}

export async function columnInputs(context: FitContext, columns: number[], whiten: boolean): Promise<Inputs> {
  context.stage('covariance');
  const redundant = columns.length === context.columns.length ? context.redundantLevels : 0;
  if (whiten && columns.length - redundant >= context.rows - 1)
    throw new InputError(
      'too-few-rows',
      `Whitening needs more rows than columns, but ${counted(context.rows, 'row')} meet ` +
        `${counted(columns.length, 'column')}. Set whiten=false, or use fewer columns.`,
    );
  checkRank(context.dimension, columns.length);
  const inputs = inputsOf({ columns, covariance: (await covariance(context, columns)).matrix }, whiten);
  checkRank(context.dimension, rankOf(inputs));
  return inputs;
}

/** A score with less variance, for loadings of length 1, is constant but for rounding. */
const NO_VARIANCE = 1e-9;

/** Scaled so that each score has variance 1. Undefined if the scores are not independent. */
export function unitScores(directions: Dense, { covariance }: Pick<Inputs, 'covariance'>): Dense | undefined {
  const variances = diagonal(congruence(directions, covariance));
  const lengths = diagonal(gram(directions));
  if (variances.some((variance, k) => !(variance > NO_VARIANCE * lengths[k]))) return undefined;
  const unit = whitener({ values: variances, vectors: directions });
  return positiveEigen(congruence(unit, covariance)).values.length < unit.rows ? undefined : unit;
}

/** As {@link unitScores}, for a fit that has no other to fall back on. */
export function independentScores(directions: Dense, inputs: Inputs): Dense {
  const unit = unitScores(directions, inputs);
  if (unit) return unit;
  throw new InputError(
    'too-many-directions',
    `These columns do not give ${counted(directions.rows, 'independent score')}. Ask for fewer directions, or set whiten=true.`,
  );
}
