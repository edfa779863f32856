import { range } from '../../../base/lists.js';
import { pickColumns } from '../../../math/linalg/columns.js';
import {
  at,
  dense,
  identity,
  scaleRows,
  submatrix,
  tabulate,
  toRows,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { spectralMap, symmetricEigen, whitener, type Eigen } from '../../../math/linalg/eigen.js';
import { combineRows, gram, multiply } from '../../../math/linalg/products.js';
import { clamp, dot, norm } from '../../../math/linalg/vector.js';
import type { Curator } from '../../../privacy/curator.js';
import { restrictMoments, type MomentProvider, type Moments } from '../../../toolkit/moments.js';
import { bracketRanks, histogramCost } from './search.js';
import { ONE_SLICE, type PrivateSlices } from './slices.js';
import { lengthHistogram } from './statistics/histograms.js';
import { ballGram, ballSliceSums, boundedSums, unpackGram } from './statistics/moments.js';
import { viewSize, type Ball, type View } from './statistics/view.js';

/** Noisy moments of some columns, with what is known of their noise. Σ's eigenvalues are raised to its level. */
export interface NoisyMoments extends Moments {
  mean: number[];
  /** Slices by columns, about `mean`. */
  sliceMeans: Dense;
  shares: number[];
  noise: {
    /** Ω. The noise on a slice's sum over the rows has covariance sums² Ω, and on v'Σw variance gram² v'Ωv w'Ωw / 2. */
    shape: Dense;
    sums: number;
    gram: number;
    /** The norm of the covariance's noise, over the largest variance that the clipping allows. */
    relative: number;
  };
}

export const MOMENT_STATISTICS = [boundedSums, lengthHistogram, ballSliceSums, ballGram];

/** Shares of a fit's budget. */
const MEAN = { least: 0.03, most: 0.15 };
const RADIUS = { least: 0.005, most: 0.04 };
const PILOT = 0.2;
/** Of what is left for the sums and the Gram matrix. Without slices, the sums only correct the centre. */
const SUMS = { sliced: 0.4, whole: 0.1 };

/** The length of the noise on the centre that its share of the budget aims for. */
const CENTRE_ERROR = 0.07;
/** The share of the rows to shrink, in multiples of {@link noiseLevel}. */
const CLIPPED = { sliced: 20, whole: 4 };
/** A pilot whitens only below this noise level, and adds this multiple of its noise's norm as a ridge. */
const [MAX_PILOT_NOISE, PILOT_RIDGE] = [0.7, 0.3];

const RADIUS_ROUNDS = 4;
/** A whitening matrix travels in each request. */
export const MAX_WHITENED = 400;

/** About the norm of a Gram matrix's noise over its mean eigenvalue. */
function noiseLevel(columns: number, rows: number, rho: number): number {
  return columns ** 1.5 / (rows * Math.sqrt(rho));
}

/** Noisy means, drawn towards the middle of the bounds by James and Stein's rule. */
export async function privateMeans(curator: Curator, columns: number[], rho: number): Promise<number[]> {
  const { values, stdDev } = await curator.release('centre', boundedSums, { columns }, rho);
  const factor = clamp(
    1 - (Math.max(0, columns.length - 2) * stdDev ** 2) / (dot(values, values) || 1),
    0,
    1,
  );
  return Array.from(values, (total) => clamp((factor * total) / curator.rows, -1, 1));
}

/** The radius beyond which about this share of the rows lie. It is sought on a log scale, up to `most`. */
async function findBall(
  curator: Curator,
  view: View,
  most: number,
  clipped: number,
  fitRho: number,
): Promise<Ball> {
  const { rows } = curator;
  const [least, greatest] = [RADIUS.least, RADIUS.most].map((share) => (share * fitRho) / RADIUS_ROUNDS);
  const rho = histogramCost(rows / 100, least, greatest);
  // A rank within the noise of the last would send the search past every row.
  const beyond = Math.min(rows / 2, Math.max(clipped * rows, 0.5 + 6 / Math.sqrt(rho)));
  const [{ high }] = await bracketRanks(
    {
      count: (edges) => curator.release('clipping radius', lengthHistogram, { view, edges }, rho),
      valueAt: (position) => most * Math.exp(14 * (position - 1)),
      rows,
      ways: 4,
      rounds: RADIUS_ROUNDS,
    },
    [rows - beyond],
  );
  return { view, radius: high };
}

/** In the coordinates of the ball's view. */
interface Measured {
  offset: Float64Array;
  spectrum: Eigen;
  sliceMeans: Dense;
  sums: number;
  gram: number;
  /** The norm of the covariance's noise. */
  edge: number;
}

export async function measure(
  curator: Curator,
  purpose: string,
  ball: Ball,
  { slicing, shares }: PrivateSlices,
  rho: number,
): Promise<Measured> {
  const { rows } = curator;
  const size = viewSize(ball.view);
  const share = shares.length > 1 ? SUMS.sliced : SUMS.whole;
  const [sums, squares] = await Promise.all([
    curator.release(purpose, ballSliceSums, { ball, slicing }, share * rho),
    curator.release(purpose, ballGram, ball, (1 - share) * rho),
  ]);
  const bySlice = dense(shares.length, size, sums.values);
  const offset = combineRows(
    bySlice,
    shares.map(() => 1 / rows),
  );
  const products = unpackGram(squares.values, size);
  // Taking off the offset's square brings in the noise of the sums.
  const gramNoise =
    Math.hypot(squares.stdDev, norm(offset) * sums.stdDev * Math.sqrt(2 * shares.length)) / rows;
  return {
    offset,
    spectrum: symmetricEigen(
      tabulate(size, size, (i, j) => at(products, i, j) / rows - offset[i] * offset[j]),
    ),
    sliceMeans: tabulate(shares.length, size, (h, j) => at(bySlice, h, j) / (rows * shares[h]) - offset[j]),
    sums: sums.stdDev / rows,
    gram: gramNoise,
    edge: gramNoise * Math.sqrt(2 * size),
  };
}

/** Rounding the rows leaves about this share of the largest variance in a direction that has none. */
const MIN_EIGENVALUE = 1e-8;

function leastEigenvalue({ spectrum, edge }: Measured, multiple: number): number {
  return Math.max(multiple * edge, MIN_EIGENVALUE * spectrum.values[0]);
}

/**
 * Spends `rho` on each set of columns. Rows are centred and shrunk to a radius, which trades a bias for less
 * noise: the share that is shrunk falls to none as the budget grows.
 *
 * With slices, a pilot first whitens the rows where the budget allows. The noise is then even over directions, however
 * loose some bounds are, and shrinking does not turn the directions of elliptical data.
 */
export function noisyMoments(
  curator: Curator,
  slices: PrivateSlices,
  rho: number,
): MomentProvider<NoisyMoments> {
  return (columns) => releaseMoments(curator, columns, slices, rho);
}

async function releaseMoments(
  curator: Curator,
  columns: number[],
  slices: PrivateSlices,
  rho: number,
): Promise<NoisyMoments> {
  const { rows } = curator;
  const size = columns.length;
  const keep = curator.left - rho;
  const sliced = slices.shares.length > 1;
  const level = noiseLevel(size, rows, rho);
  // Shrinking flattens the leading components of PCA, and barely moves the directions of SIR.
  const clipped = (sliced ? CLIPPED.sliced : CLIPPED.whole) * level;

  const centreRho = clamp((2 * size) / (CENTRE_ERROR * rows) ** 2, MEAN.least * rho, MEAN.most * rho);
  let center = await privateMeans(curator, columns, centreRho);
  let ball = await findBall(curator, { columns, center }, 2 * Math.sqrt(size), clipped, rho);
  /** Maps the view's coordinates back to the columns, from the right. */
  let back = identity(size);
  if (sliced && size > 1 && size <= MAX_WHITENED && noiseLevel(size, rows, PILOT * rho) < MAX_PILOT_NOISE) {
    const pilot = await measure(curator, 'whitening', ball, ONE_SLICE, PILOT * rho);
    const ridge = leastEigenvalue(pilot, PILOT_RIDGE);
    const values = pilot.spectrum.values.map((value) => Math.max(value, 0) + ridge);
    center = center.map((origin, j) => origin + pilot.offset[j]);
    back = scaleRows(pilot.spectrum.vectors, values.map(Math.sqrt));
    const transform = toRows(whitener({ ...pilot.spectrum, values }));
    ball = await findBall(curator, { columns, center, transform }, 1000 * Math.sqrt(size), clipped, rho);
  }

  const found = await measure(curator, 'moments', ball, slices, curator.left - keep);
  const floor = leastEigenvalue(found, 1);
  const offset = combineRows(back, found.offset);
  const sliceMeans = multiply(found.sliceMeans, back);
  return {
    columns,
    rows,
    kernel: gram(transpose(scaleRows(sliceMeans, slices.shares.map(Math.sqrt)))),
    bias: (slices.shares.length - 1) / rows,
    mean: center.map((origin, j) => clamp(origin + offset[j], -1, 1)),
    covariance: spectralMap({ ...found.spectrum, vectors: multiply(found.spectrum.vectors, back) }, (value) =>
      Math.max(value, floor),
    ),
    sliceMeans,
    shares: slices.shares,
    noise: {
      shape: gram(transpose(back)),
      sums: found.sums,
      gram: found.gram,
      relative: found.edge / ball.radius ** 2,
    },
  };
}

/** The moments without the column at this place. */
export function without(moments: NoisyMoments, place: number): NoisyMoments {
  const { columns, mean, sliceMeans, shares, noise } = moments;
  const places = range(columns.length).toSpliced(place, 1);
  return {
    ...restrictMoments(moments, columns.toSpliced(place, 1)),
    shares,
    mean: mean.toSpliced(place, 1),
    sliceMeans: pickColumns(sliceMeans, places),
    noise: { ...noise, shape: submatrix(noise.shape, places) },
  };
}
