import { counted, InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { monomials } from '../../../math/bases/monomials.js';
import { cholesky, solveLower } from '../../../math/linalg/cholesky.js';
import { rowRange, submatrix, toRows, type Dense } from '../../../math/linalg/dense.js';
import {
  positiveEigen,
  symmetricEigen,
  symmetricEigenvalues,
  whitener,
  type Eigen,
} from '../../../math/linalg/eigen.js';
import { congruence, multiply } from '../../../math/linalg/products.js';
import { clamp, dot, split, sum } from '../../../math/linalg/vector.js';
import { chiSquareTail } from '../../../math/special/distributions.js';
import { canPair } from '../../../toolkit/distance-correlation.js';
import { bestDimension } from '../../../toolkit/selectors/criteria.js';
import { permutationTest, testInTurn, type DimensionTest } from '../../../toolkit/selectors/tests.js';
import { inSpan, rankOf, unitScores, type Inputs } from './inputs.js';
import type { Job } from './job.js';
import { linkMoments, projectOutcomes } from './link.js';
import type { SharedOptions } from './options.js';
import { smootherErrors } from './outcome-statistics.js';
import { kernelsOf, waveRequest, type Recipe } from './transform.js';
import { shuffledFourierSums, waveLengths } from './wave-statistics.js';

const MAX_SCORES = 5;
/** The frequencies of a permutation test, which sums each many times. The balanced estimator needs a tenth. */
const MAX_SHUFFLED = 1000;
const MIN_SHUFFLED = 10;
const ROWS_PER_TERM = 4;
/** Noise fits a linear direction with a χ² of 1 for each column, and the most curved direction with 2. */
const FREEDOM_PER_COLUMN = 2;
/** The smoother's bandwidth, as a multiple of the usual rate in a site's rows. */
const BANDWIDTH_FACTOR = 0.5;

/** A dense fit, whose directions are the candidates. */
export interface Pilot {
  inputs: Inputs;
  recipe: Recipe;
  kernel: Dense;
  eigen: Eigen;
}

/** What the selector of K found. */
export interface Evidence {
  tests?: DimensionTest[];
  permutationTests?: Omit<DimensionTest, 'df'>[];
  smootherErrors?: number[];
  significantColumns?: number;
}

export interface Choice {
  dimension: number;
  evidence?: Evidence;
}

/** The first few scores, each made uncorrelated with those before it. */
function candidates({ eigen: { vectors }, inputs }: Pilot, most: number): Dense {
  for (let count = Math.min(most, vectors.rows); ; count--) {
    const unit = unitScores(rowRange(vectors, 0, count), inputs);
    if (unit) return solveLower(cholesky(congruence(unit, inputs.covariance)), unit);
    if (count === 1)
      throw new InputError('bad-data', 'The first score is constant, as columns cancel. Set whiten=true.');
  }
}

function linkTerms(scores: number): number[][] {
  return [...monomials(scores, 3), ...range(scores).map((k) => [k, k, k, k])];
}

/**
 * Whether the next score, or the next two, explain more of the responses than fitted noise would. Two are needed for a
 * product of scores. A gain is measured against all of the variance, and not the residual: so is the error of an
 * earlier direction, which a later one would otherwise be admitted to mend.
 */
async function gainTests(job: Job, pilot: Pilot, scores: Dense): Promise<DimensionTest[]> {
  const [terms, q] = [linkTerms(scores.rows), job.outcomes.length];
  const moments = await linkMoments(job, pilot.inputs.columns, scores, terms);
  const last = range(q).map((r) => terms.length + r);
  const responses = whitener(positiveEigen(submatrix(moments, last)));
  const fits = range(scores.rows + 1).map((count) => {
    const places = range(terms.length).filter((t) => terms[t].every((k) => k < count));
    const { data, cols } = multiply(responses, projectOutcomes(moments, places, q).projections);
    const searched = sum(range(count).map((k) => rankOf(pilot.inputs) - 1 - k));
    return { explained: dot(data, data), freedom: FREEDOM_PER_COLUMN * searched + responses.rows * cols };
  });
  return range(scores.rows).map((dimension) =>
    fits
      .slice(dimension + 1, dimension + 3)
      .map(({ explained, freedom }) => {
        const statistic = Math.max(0, job.rows * (explained - fits[dimension].explained));
        const df = Math.max(1, freedom - fits[dimension].freedom);
        return { dimension, statistic, df, pValue: chiSquareTail(statistic, df) };
      })
      .reduce((best, test) => (test.pValue < best.pValue ? test : best)),
  );
}

async function byGain(job: Job, pilot: Pilot, level: number, least: number): Promise<Choice> {
  const affordable = range(MAX_SCORES).filter((k) => ROWS_PER_TERM * linkTerms(k + 1).length <= job.rows);
  const most = clamp(affordable.length, 1, rankOf(pilot.inputs));
  const testAmong = async (count: number): Promise<Choice> => {
    const tests = await gainTests(job, pilot, candidates(pilot, count));
    const accepted = tests.find(({ dimension, pValue }) => dimension >= least && pValue > level);
    return { dimension: accepted?.dimension ?? tests.length, evidence: { tests: tests.slice(least) } };
  };
  // Three scores settle K of 0 or 1, with far fewer sums than five.
  const first = await testAmong(Math.min(3, most));
  const choice = first.dimension > 1 && most > 3 ? await testAmong(most) : first;
  noticeLimit(job, pilot, choice.dimension, most);
  return choice;
}

function noticeLimit(job: Job, { inputs }: Pilot, dimension: number, most: number): void {
  if (dimension === most && most < rankOf(inputs))
    job.notice(`The search for K stopped at ${counted(most, 'direction')}. Set the dimension for more.`);
}

async function bySmoother(job: Job, pilot: Pilot, least: number): Promise<Choice> {
  const { federation, rows: total, outcomes } = job;
  const map = toRows(candidates(pilot, MAX_SCORES));
  const bandwidths = map.map((_, k) => BANDWIDTH_FACTOR * (total / federation.sites) ** (-1 / (k + 5)));
  const params = { columns: pilot.inputs.columns, total, outcomes, map, bandwidths };
  const [share = 0, ...sums] = (await canPair(job)) ? await federation.sum(smootherErrors, params) : [];
  if (share * total < 0.5)
    throw new InputError('too-few-rows', 'Too few sites have enough rows to smooth. Set selector=gain.');
  const dimension = bestDimension(sums, least);
  noticeLimit(job, pilot, dimension, map.length);
  return { dimension, evidence: { smootherErrors: sums.map((error) => error / share) } };
}

/** Each shuffle gives a class's label to other rows, so sums that could be solved for a class would read out the table. */
function shuffledFrequencies(job: Job, { inputs, recipe, kernel }: Pilot): number {
  const most = recipe.estimator === 'balanced' ? MAX_SHUFFLED / 10 : MAX_SHUFFLED;
  const wanted = clamp(recipe.frequencies ?? Math.floor((job.rows * kernel.rows) / 8), MIN_SHUFFLED, most);
  const [head, each, moments] = waveLengths(waveRequest(job, inputs, { ...recipe, frequencies: 1 }));
  const room = Math.floor(((job.smallestClass * kernel.rows) / 2 - head - moments) / each);
  if (room < MIN_SHUFFLED)
    throw new InputError(
      'too-few-rows',
      'The smallest class is too small for selector=permutation: each shuffle would expose other rows. Set selector=gain.',
    );
  return Math.min(wanted, room);
}

async function byPermutation(job: Job, pilot: Pilot, options: SharedOptions, least: number): Promise<Choice> {
  const { inputs, recipe, kernel } = pilot;
  const span = inputs.whitened?.span;
  const { vectors } = symmetricEigen(inSpan(kernel, inputs));
  const axes = toRows(span ? multiply(vectors, span) : vectors);
  const replicates = options.replicates ?? clamp(Math.floor(job.rows / 8), 20, 100);
  const request = waveRequest(job, inputs, { ...recipe, frequencies: shuffledFrequencies(job, pilot) });
  const lengths = range(1 + replicates).map(() => sum(waveLengths(request)));
  // A lone eigenvalue has no others to stand out from, so it is compared as it is.
  const most = Math.max(1, axes.length - 1);
  const accepts = (pValue: number): boolean => pValue >= options.level;
  const { dimension, tests } = await testInTurn({ least, most, accepts }, async (k) => {
    const params = { ...request, replicates, kept: axes.slice(0, k) };
    const totals = split(await job.federation.sum(shuffledFourierSums, params), lengths);
    const statistics = kernelsOf(request, totals, recipe).map((each) => {
      const [next, ...rest] = symmetricEigenvalues(inSpan(each, inputs)).subarray(k);
      return next - sum(rest) / Math.max(1, rest.length);
    });
    return permutationTest(k, statistics);
  });
  return { dimension, evidence: { permutationTests: tests } };
}

/** K, given that it is at least `least`. */
export function chooseDimension(job: Job, pilot: Pilot, options: SharedOptions, least = 0): Promise<Choice> {
  job.stage('choosing K');
  if (options.selector === 'gain') return byGain(job, pilot, options.level, least);
  return options.selector === 'cv'
    ? bySmoother(job, pilot, least)
    : byPermutation(job, pilot, options, least);
}
